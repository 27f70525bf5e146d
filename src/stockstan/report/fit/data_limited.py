"""The sections of the data-limited methods, from catch and effort to standardised CPUE."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.core.formats import number
from stockstan.core.language import marked, tr
from stockstan.core.quantities import QUANTITIES, name_of
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.report import figure
from stockstan.report.figure import BLUE, GREEN, GREY, INK, RED, band, floats, yearly_axes
from stockstan.report.labels import paragraph, unit_of
from stockstan.report.page import Block, Panel, Plot, Section, Table, Text

_COHORT_METHODS = {"simplified": marked("Simplified method"), "vpa": marked("VPA")}
_SYMBOLS = {
    "x": "X",
    "y": "Y",
    "cv": "CV",
    "aicc": "AICc",
    "bic": "BIC",
    "delta_bic": "ΔBIC",
    "p_value": "p",
    "total_mortality": "Z",
    "natural_mortality": "M",
    "fishing_mortality": "F",
}
_WORDS = {
    "adjusted_r2": marked("Adjusted R²"),
    "ages": marked("Ages"),
    "alpha": marked("Alpha"),
    "beta": marked("Beta"),
    "catch_without_loss": marked("Catch without loss"),
    "catches": marked("Records with a catch"),
    "correction": marked("Correction"),
    "curve": marked("Curve"),
    "doubts": marked("Warnings"),
    "effort": marked("Effort"),
    "estimate": marked("Estimate"),
    "filled_share": marked("Filled share"),
    "first_age": marked("First age"),
    "fitted": marked("In the fit"),
    "formula": marked("Formula"),
    "hatchery": marked("Hatchery"),
    "intercept": marked("Intercept"),
    "iteration": marked("Iteration"),
    "last_age": marked("Last age"),
    "log_likelihood": marked("Log likelihood"),
    "lower": marked("Lower"),
    "measured": marked("Measured"),
    "method": marked("Cohort method"),
    "mixed": marked("Mixed"),
    "mixing_rate": marked("Mixing rate"),
    "nominal": marked("Nominal"),
    "parameters": marked("Parameters"),
    "part": marked("Part"),
    "predicted_catch": marked("Predicted catch"),
    "records": marked("Records"),
    "recruit_loss": marked("Recruit loss"),
    "released": marked("Released"),
    "share": marked("Share"),
    "slope": marked("Slope"),
    "species": marked("Species"),
    "standard_error": marked("Standard error"),
    "stock": marked("Stock"),
    "survival": marked("Survival from release"),
    "upper": marked("Upper"),
    "used": marked("Used"),
    "wild": marked("Wild"),
    "year": marked("Year"),
    "years": marked("Years"),
}
# Our own words in the cells of these columns.
_CELLS = {
    "method": _COHORT_METHODS,
    "stock": {"mixed": marked("Mixed stock"), "species": marked("Species")},
    "part": {"presence": marked("Presence"), "positive": marked("Positive catches")},
}
_MOST_YEARS = 24  # drawn a panel each; the tables have them all


def headed(frame: pd.DataFrame) -> pd.DataFrame:
    """The table in the reader's words. Other columns, such as ages, keep their names."""
    cells = {
        column: frame[column].replace({key: tr(text) for key, text in words.items()})
        for column, words in _CELLS.items()
        if column in frame
    }
    headings = {key: name_of(key) for key in frame if key in QUANTITIES}
    headings |= _SYMBOLS | {key: tr(text) for key, text in _WORDS.items()}
    return frame.assign(**cells).rename(columns=headings)


def sections(fit: Assessment) -> list[Section]:
    """Each method is known by a table that only it gives."""
    by_table = {
        "corrections": _catch_and_effort,
        "catch_curves": _catch_curves,
        "life_spans": _life_span_sensitivity,
        "species_split": _species_split,
        "model_selection": _standardised_cpue,
    }
    return [section(fit) for table, section in by_table.items() if table in fit.tables]


def _catch_and_effort(fit: Assessment) -> Section:
    panels = [
        partial(x, fit) for x in (_inverse_cpue, _predicted_catches, _corrections, _iterations)
    ]
    caption = tr(
        "The line's slope gives recruitment, and its intercept M/q. The correction turns a year's "
        "catch into the catch of a stock in equilibrium at that effort."
    )
    blocks: list[Block] = [Plot("catch_effort_fit", caption, panels, shared_legend=False)]
    measures = fit.tables["sustainable_catch"]["measure"].unique()
    panels = [partial(_sustainable_catch, fit, measure) for measure in measures]
    caption = tr(
        "The equilibrium catch and each year's catch, without any earlier fishery. Recruitment is "
        "taken as constant, so the curve cannot show recruitment overfishing, and is not a basis "
        "for raising effort."
    )
    blocks.append(Plot("sustainable_catch", caption, panels, len(measures), shared_legend=False))
    blocks.append(_table(fit.tables["corrections"], tr("Correction factors by year")))
    blocks.append(_table(fit.tables["iterations"], tr("Suda's successive approximations")))
    return Section(tr("Catch and effort"), blocks)


def _catch_curves(fit: Assessment) -> Section:
    blocks: list[Block] = []
    if "ages_by_length" in fit.tables:
        caption = tr("The measured fish, shared among the ages by each year's key.")
        blocks.append(_yearly("ages_by_length", caption, _ages_by_length, fit))
    caption = tr("Z is the downward slope of the line through the filled points.")
    blocks.append(_yearly("catch_curves", caption, _catch_curve, fit))
    blocks.append(_table(fit.tables["catch_curves"], tr("Catch curves")))
    if "catch_at_age" in fit.tables:
        blocks.append(_table(fit.tables["catch_at_age"], tr("Catch at age")))
    return Section(tr("Ages and catch curves"), blocks)


def _life_span_sensitivity(fit: Assessment) -> Section:
    table, titles = fit.tables["life_spans"], {"numbers": tr("Numbers")}
    if "species" in table:
        titles = {
            "numbers": _species_title(fit, "mixed"),
            "species": _species_title(fit, "species"),
        }
    panels = [partial(_life_spans, fit, *each) for each in titles.items()]
    caption = tr("M is 2.5 / life span. The spread is a sensitivity, not a confidence interval.")
    plot = Plot("life_spans", caption, panels, len(panels))
    return Section(
        tr("Sensitivity to life span"),
        [plot, _table(table, tr("The simplified cohort method by life span"))],
    )


def _species_split(fit: Assessment) -> Section:
    def both(draw: Callable[[Assessment, str, Axes], None]) -> list[Panel]:
        return [partial(draw, fit, column) for column in ("mixed", "species")]

    caption = tr("The species' numbers are the mixed stock's times its share of the samples.")
    blocks: list[Block] = [
        Plot("species_split", caption, both(_both_methods)),
        _table(fit.tables["species_split"], tr("Numbers by method")),
    ]
    if "species_at_age" in fit.tables:
        panels: list[Panel] = [partial(_species_at_age, fit)]
        caption = tr("The VPA's numbers, split age by age.")
        blocks.append(Plot("species_at_age", caption, panels, columns=1))
        blocks.append(_table(fit.tables["species_at_age"], tr("The species' numbers at age")))
    if "method_comparison" in fit.tables:
        caption = tr(
            "The VPA against the simplified method. Both use the same catches and samples, so "
            "their agreement is not independent evidence."
        )
        panels = both(_regression)
        blocks.append(Plot("method_comparison", caption, panels))
        blocks.append(_table(fit.tables["method_comparison"], tr("Regressions"), folded=False))
    return Section(tr("Split by species"), blocks)


def _standardised_cpue(fit: Assessment) -> Section:
    checks = [
        *([partial(_roc, fit)] if "roc" in fit.tables else []),
        partial(_residual_quantiles, fit),
        *(partial(_residual_spread, fit, by) for by in ("fitted", "year")),
    ]
    formulas = {part: fit.diagnostics[f"{part}_formula"] for part in ("presence", "positive")}
    chosen = tr(
        "BIC chose {presence} for the chance of a catch, and {positive} for log CPUE where there "
        "was one.",
        **formulas,
    )
    trends = [partial(_cpue_trends, fit), partial(_records_by_year, fit)]
    of_trends = tr(
        "The index gives every level of every factor the same weight; the nominal CPUE is the "
        "plain mean of the records. The interval treats records as independent."
    )
    of_checks = tr(
        "An AUC of 0.5 is chance. The residuals should follow the dashed line, and their median, "
        "quartiles and 90% range should be alike everywhere."
    )
    blocks: list[Block] = [
        Text(chosen),
        Plot("standardised_cpue", of_trends, trends, shared_legend=False),
        Plot("delta_glm_checks", of_checks, checks, shared_legend=False),
        _table(fit.tables["cpue"], tr("The index by year")),
        _table(fit.tables["model_selection"], tr("Every model tried")),
    ]
    return Section(tr("CPUE standardisation"), blocks)


def _yearly(
    name: str, caption: str, draw: Callable[[Assessment, int, Axes], None], fit: Assessment
) -> Plot:
    years = fit.tables["catch_curves"]["year"].tolist()
    if len(years) > _MOST_YEARS:
        caption = paragraph(caption, tr("The last {most} years are shown.", most=_MOST_YEARS))
    panels = [partial(draw, fit, year) for year in years[-_MOST_YEARS:]]
    legend = name == "ages_by_length"
    return Plot(name, caption, panels, min(len(panels), 4), height=2.4, shared_legend=legend)


def _table(frame: pd.DataFrame, caption: str, folded: bool = True) -> Table:
    return Table(headed(frame), caption, folded=folded)


def _ages_by_length(fit: Assessment, year: int, ax: Axes) -> None:
    """One year's length frequency, each bar divided among its ages by the key."""
    table = fit.tables["ages_by_length"]
    bins = table[table["year"] == year].pivot(
        index=["length_min", "length_max"], columns="age", values="count"
    )
    bins = bins.reindex(columns=sorted(table["age"].unique())).fillna(0)
    left, right = (bins.index.get_level_values(edge).to_numpy() for edge in (0, 1))
    width, below = 0.94 * (right - left), bins.cumsum(axis=1) - bins
    labels = figure.age_legend(bins.columns)
    for age, color, label in zip(bins, figure.ordered_colors(len(labels)), labels, strict=True):
        ax.bar(left, bins[age], width, below[age], align="edge", color=color, label=label)
    limits = table["length_min"].min(), table["length_max"].max()
    ax.set(title=str(year), xlabel=tr("Length"), ylabel=tr("fish measured"), xlim=limits)
    ax.set_ylim(0, 1.05 * bins.sum(axis=1).max())


def _catch_curve(fit: Assessment, year: int, ax: Axes) -> None:
    counts = fit.tables["age_composition"].set_index("year").loc[year].rename(int)
    counts = counts[counts > 0]
    line = fit.tables["catch_curves"].set_index("year").loc[year]
    ax.plot(counts.index, counts, "o", color=GREY, fillstyle="none", markersize=5)
    title = str(year)
    if pd.notna(line["total_mortality"]):
        used = counts.loc[int(line["first_age"]) : int(line["last_age"])]
        ages = used.index.to_numpy(dtype=float)
        ax.plot(ages, used, "o", color=INK, markersize=5)
        ax.plot(ages, np.exp(line["intercept"] - line["total_mortality"] * ages), color=BLUE)
        title += f": Z = {number(line['total_mortality'])}"
    scale = "log" if len(counts) else "linear"
    yearly_axes(ax, title=title, xlabel=tr("Age"), ylabel=tr("fish counted"), yscale=scale)


def _life_spans(fit: Assessment, column: str, title: str, ax: Axes) -> None:
    """The stock under each life span; the chosen one is the thick line."""
    chosen = fit.parameters["life_span"]["estimate"]
    for span, rows in fit.tables["life_spans"].groupby("life_span"):
        width, label = 2.4 if span == chosen else 1, tr("Life span {span:.3g}", span=span)
        ax.plot(rows["year"], floats(rows[column]), "o-", linewidth=width, label=label)
    yearly_axes(ax, title=title, ylabel=unit_of(fit.stock, "numbers"), ylim=(0, None))


def _inverse_cpue(fit: Assessment, ax: Axes) -> None:
    """Raw and corrected 1/CPUE against effort, with the line that gives the estimates."""
    years = fit.tables["corrections"].query("fitted")
    raw = years["effort"] / years["catch"]
    corrected = raw / years["correction"]
    effort = np.array([0, years["effort"].max()])
    line = np.polyval(np.polyfit(years["effort"], corrected, 1), effort)
    # As a ratio, because effort over catch is often a millionth.
    ax.plot(years["effort"], raw / line[0], "o", color=GREY, fillstyle="none", label=tr("Raw"))
    ax.plot(years["effort"], corrected / line[0], "o", color=BLUE, label=tr("Corrected"))
    ax.plot(effort, line / line[0], color=BLUE)
    ylabel = tr("times the unfished value")
    ax.set(title="1 / CPUE", xlabel=_effort(fit), ylabel=ylabel, ylim=(0, None))
    ax.legend()


def _predicted_catches(fit: Assessment, ax: Axes) -> None:
    years = fit.tables["corrections"]
    ax.plot(years["year"], years["predicted_catch"], color=BLUE, label=tr("Predicted"))
    ax.plot(years["year"], years["catch"], "o", color=INK, label=tr("Observed"))
    if years["recruit_loss"].any():
        label = tr("Without the earlier fishery")
        ax.plot(years["year"], years["catch_without_loss"], "^", color=GREEN, label=label)
    yearly_axes(ax, title=tr("Catch"), ylabel=unit_of(fit.stock, "numbers"), ylim=(0, None))
    ax.legend()


def _corrections(fit: Assessment, ax: Axes) -> None:
    years = fit.tables["corrections"]
    ax.axhline(1, color=GREY, linewidth=1)
    ax.plot(years["year"], years["correction"], marker="o")
    yearly_axes(ax, title=tr("Correction factor"), ylabel=tr("equilibrium catch / catch"))


def _iterations(fit: Assessment, ax: Axes) -> None:
    steps = fit.tables["iterations"]
    ax.plot(steps["iteration"], steps["recruitment"], marker="o", linewidth=0.8, markersize=2.5)
    ax.axhline(fit.parameters["recruitment"]["estimate"] or 0, color=INK, label=tr("Fixed point"))
    title, unit = tr("Recruitment by iteration"), unit_of(fit.stock, "numbers")
    yearly_axes(ax, title=title, xlabel=tr("Iteration"), ylabel=unit)
    ax.legend()


def _sustainable_catch(fit: Assessment, measure: str, ax: Axes) -> None:
    """The equilibrium catch in `numbers`, with each year's catch, or in `weight`."""
    table = fit.tables["sustainable_catch"]
    curve = table[table["measure"] == measure]
    band(ax, curve["effort"], curve)
    title, unit = tr("Sustainable catch in weight"), unit_of(fit.stock, "catch")
    if measure == "numbers":
        title, unit = tr("Sustainable catch in numbers"), unit_of(fit.stock, "numbers")
        _mark_years(ax, fit.tables["corrections"])
    ax.set(title=title, xlabel=_effort(fit), ylabel=unit, ylim=(0, None))


def _mark_years(ax: Axes, years: pd.DataFrame) -> None:
    rose = np.diff(years["effort"], prepend=0) > 0
    groups = (rose, "full", tr("Effort rose")), (~rose, "none", tr("Effort did not"))
    for rows, fill, label in groups:
        points = years.loc[rows, ["effort", "catch_without_loss"]].to_numpy().T
        ax.plot(*points, "o", color=INK, fillstyle=fill, markersize=4.5, label=label)
    ax.legend(loc="lower right")


def _effort(fit: Assessment) -> str:
    unit = fit.stock.config.units.effort
    return tr("Effort ({unit})", unit=figure.shortened(unit, 40)) if unit else tr("Effort")


def _cpue_trends(fit: Assessment, ax: Axes) -> None:
    years = fit.tables["cpue"]
    relative = years[VALUE_COLUMNS] / years["estimate"].mean()
    band(ax, years["year"], relative, label=tr("Standardised"))
    nominal = years["nominal"] / years["nominal"].mean()
    ax.plot(years["year"], nominal, "o--", color=RED, linewidth=1, label=tr("Nominal"))
    yearly_axes(ax, title="CPUE", ylabel=tr("relative to its mean"), ylim=(0, None))
    ax.legend(loc="lower left")


def _records_by_year(fit: Assessment, ax: Axes) -> None:
    years = fit.tables["cpue"]
    ax.bar(years["year"], years["records"], color=GREY, label=tr("No catch"))
    ax.bar(years["year"], years["catches"], color=BLUE, label=tr("With a catch"))
    yearly_axes(ax, title=tr("Records"), ylim=(0, 1.2 * years["records"].max()))
    ax.legend(loc="upper left", ncols=2)


def _roc(fit: Assessment, ax: Axes) -> None:
    curve = fit.tables["roc"]
    ax.plot([0, 1], [0, 1], "--", color=GREY, linewidth=1)
    ax.plot(curve["false_positive_rate"], curve["true_positive_rate"])
    title = tr("Presence model: AUC = {auc}", auc=number(fit.diagnostics["auc"]))
    ax.set(title=title, xlabel=tr("False positive rate"), ylabel=tr("True positive rate"))


def _residual_quantiles(fit: Assessment, ax: Axes) -> None:
    table = fit.tables["residual_quantiles"]
    ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
    ax.plot(table["expected"], table["residual"], "o", markersize=2.5)
    ax.set(title=tr("Normal quantiles"), xlabel=tr("Expected"), ylabel=tr("Residual of log CPUE"))


def _residual_spread(fit: Assessment, by: str, ax: Axes) -> None:
    """The median, quartiles and 90% range of the residuals by `year` or by `fitted` value."""
    table = fit.tables["residual_spread"]
    boxes = table[table["by"] == by]
    ax.axhline(0, color=GREY, linewidth=1)
    ax.vlines(boxes["at"], boxes["q05"], boxes["q95"], color=BLUE, linewidth=1)
    width = np.clip(150 / len(boxes), 1.5, 6)
    ax.vlines(boxes["at"], boxes["q25"], boxes["q75"], color=BLUE, alpha=0.5, linewidth=width)
    ax.plot(boxes["at"], boxes["q50"], "o", color=INK)
    ax.set_ylabel(tr("Residual of log CPUE"))
    if by == "year":
        yearly_axes(ax, title=tr("Residuals by year"))
    else:
        ax.set(title=tr("Residuals by fitted value"), xlabel=tr("Fitted log CPUE"))


def _species_title(fit: Assessment, column: str) -> str:
    species = figure.shortened(fit.stock.config.mixed_stock.species, 40)
    return tr("Mixed stock") if column == "mixed" else species


def _by_method(fit: Assessment, column: str) -> pd.DataFrame:
    return fit.tables["species_split"].pivot(index="year", columns="method", values=column)


def _both_methods(fit: Assessment, column: str, ax: Axes) -> None:
    for method, numbers in _by_method(fit, column).items():
        ax.plot(numbers.index, floats(numbers), marker="o", label=tr(_COHORT_METHODS[method]))
    yearly_axes(
        ax, title=_species_title(fit, column), ylabel=unit_of(fit.stock, "numbers"), ylim=(0, None)
    )


def _species_at_age(fit: Assessment, ax: Axes) -> None:
    table = fit.tables["species_at_age"].set_index("year")
    figure.stack_ages(ax, table.index, table, bars=True)
    yearly_axes(
        ax,
        title=_species_title(fit, "species"),
        ylabel=unit_of(fit.stock, "numbers"),
        zero=True,
        ticks=8,
    )


def _regression(fit: Assessment, column: str, ax: Axes) -> None:
    pairs = _by_method(fit, column).dropna()
    line = fit.tables["method_comparison"].set_index("stock").loc[column]
    ends = np.array([pairs["simplified"].min(), pairs["simplified"].max()])
    ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1, label=tr("Equal estimates"))
    ax.plot(ends, line["intercept"] + line["slope"] * ends, color=BLUE, label=tr("Regression"))
    ax.plot(pairs["simplified"], pairs["vpa"], "o", color=INK, markersize=5)
    unit, r2 = unit_of(fit.stock, "numbers"), number(line["adjusted_r2"], 2)
    ax.set_title(tr("{name}: adjusted R² = {r2}", name=_species_title(fit, column), r2=r2))
    ax.set(xlabel=f"{tr(_COHORT_METHODS['simplified'])} ({unit})", xlim=(0, None))
    ax.set(ylabel=f"{tr(_COHORT_METHODS['vpa'])} ({unit})", ylim=(0, None))
