"""The page of the likelihood profile."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from stockstan.core.formats import decimals, number
from stockstan.core.language import marked, tr
from stockstan.evaluation.conclusions import INTERVAL_FALL, SLIGHT_PULL
from stockstan.evaluation.profile_target import SSB, M
from stockstan.evaluation.result import EvaluationResult
from stockstan.models.components import PRIOR, RIDGE, TOTAL
from stockstan.report.evaluation import common
from stockstan.report.figure import BLUE, GREY, INK, floats, from_zero, shortened
from stockstan.report.labels import fitted_by, paragraph, title_of, unit_of
from stockstan.report.page import Block, Page, Plot, Section, Table, Text

_MEANINGS = {
    "marginal_likelihood": marked(
        "At each value the model is fitted again by maximum likelihood, with no priors. The total "
        "is the log likelihood with the states, which are the numbers and F at age, integrated "
        "out. They are integrated out of each component too. That of the catch is the log "
        "likelihood of the catch at age alone, so it includes the fit of recruitment, survival and "
        "the walk of F. That of an index is its log likelihood given the catch and the indices "
        "listed before it. The split treats the model as linear near its most likely states. The "
        "rest of the total is what that leaves over, and it should be nearly flat."
    ),
    "posterior": marked(
        "This fit is Bayesian, so the total is not a likelihood alone. It is the log posterior "
        "density of the quantity, or of its logarithm if it is positive, and it includes all the "
        "priors. The states and the other parameters are integrated out. The component of a series "
        "is its mean log likelihood among the draws near each value. The states and other priors "
        "are all the rest: the process errors, the other priors, and the room that the data leave "
        "them. The curves are smoothed through the draws of one fit, so a difference below about "
        "0.5 may be sampling noise. The total peaks at the posterior's mode, which lies beside the "
        "median that the fit reports."
    ),
    "likelihood": marked(
        "At each value the VPA is tuned again. The total is its objective with the sign reversed, "
        "and the component of an index is its weighted log likelihood. A VPA takes the catch as "
        "exact, so the catch has no component."
    ),
    "least_squares": marked(
        "At each value the VPA is tuned again. Its sum of squares is shown as the log likelihood "
        "of errors with one SD for all indices, which is highest where that sum is least. A VPA "
        "takes the catch as exact, so the catch has no component."
    ),
}


def page(evaluation: EvaluationResult) -> Page:
    known = len(evaluation.tables["profile"]) > 0
    falls = Table(_falls(evaluation), tr("The fall of each component from its own best value"))
    return common.page(
        evaluation,
        evaluation.base.stock.config.name,
        tr("{model}: likelihood profile", model=fitted_by(evaluation.base)),
        Section(tr("Which series pulls which way"), list(_pulls(evaluation)) if known else []),
        Section(tr("What a component is"), list(_meaning(evaluation))),
        Section(tr("What the value does to the stock"), [_stock(evaluation)] if known else []),
        Section(tr("Values"), [falls] if known else []),
    )


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    summary = evaluation.summary
    rows = [
        (
            common.component_name(evaluation, name),
            _direction(own["best"] - summary["pulled_from"], own["gain"]),
            number(own["best"]),
            decimals(own["gain"], 1),
        )
        for name, own in summary["components"].items()
    ]
    headings = [tr("Component"), tr("Pulls the value"), tr("Best value"), tr("Gain there")]
    return pd.DataFrame(rows, columns=headings)


def _direction(distance: float, gain: float) -> str:
    if gain < SLIGHT_PULL:
        return tr("hardly")
    return tr("up") if distance > 0 else tr("down")


def _axis_label(evaluation: EvaluationResult) -> str:
    name, unit = common.profiled(evaluation), unit_of(evaluation.base.stock, _over(evaluation))
    return tr("{name} ({unit})", name=name, unit=unit) if unit else name


def _over(evaluation: EvaluationResult) -> str:
    return evaluation.summary["over"]


def _fallen(evaluation: EvaluationResult) -> pd.DataFrame:
    """A row a value, and a column a component, with the total first."""
    table = evaluation.tables["profile"]
    wide = table.pivot(index="value", columns="component", values="log_likelihood")
    wide = wide[list(dict.fromkeys([TOTAL, *table["component"]]))] if len(table) else wide
    return wide.max() - wide


def _falls(evaluation: EvaluationResult) -> pd.DataFrame:
    wide = _fallen(evaluation).map(partial(decimals, digits=2))
    wide = wide.rename(columns=partial(common.component_name, evaluation))
    wide.insert(0, _axis_label(evaluation), [number(x, 4) for x in wide.index], True)
    return wide


def _pulls(evaluation: EvaluationResult) -> Iterator[Block]:
    summary = evaluation.summary
    if summary["lower"] is not None and summary["upper"] is not None:
        ends = {end: number(summary[end]) for end in ("lower", "upper")}
        yield Text(tr("The profile's 95% interval is {lower} to {upper}.", **ends))
    caption = tr(
        "How far the log likelihood falls from its best, so lower is better. A series pulls "
        "towards the lowest point of its line. The dashed line is at 1.92, which for a true "
        "likelihood marks the ends of the 95% interval."
    )
    panels = [partial(_curves, evaluation, total_only) for total_only in (False, True)]
    yield Plot("profile_components", caption, panels, height=3.8)
    caption = tr(
        "Each component's best value among those tried, and its gain in log likelihood from "
        "{value} to there",
        value=number(summary["pulled_from"]),
    )
    yield Table(headline(evaluation), caption)


def _curves(evaluation: EvaluationResult, total_only: bool, ax: Axes) -> None:
    fallen = _fallen(evaluation)
    ax.plot(fallen.index, fallen[TOTAL], "o-", color=INK, linewidth=2.2, label=tr("Total"))
    if total_only:
        ax.axhline(INTERVAL_FALL, color=GREY, linestyle="--", linewidth=1)
    for position, name in enumerate([] if total_only else fallen.columns[1:]):
        label = common.legend_name(common.component_name(evaluation, name))
        ax.plot(fallen.index, fallen[name], label=label, **common.line_style(position))
    title = tr("The total alone") if total_only else tr("Each component")
    ax.set(title=title, ylabel=tr("Fall in log likelihood"))
    _along_the_values(evaluation, ax)


def _along_the_values(evaluation: EvaluationResult, ax: Axes) -> None:
    marks = {
        "estimate": (tr("Estimate of the free fit"), ":"),
        "given": (tr("In the config"), "-."),
    }
    for key, (label, dashes) in marks.items():
        if (value := evaluation.summary[key]) is not None:
            ax.axvline(value, color=GREY, linestyle=dashes, linewidth=1.2, label=label)
    ax.set_xlabel(shortened(_axis_label(evaluation), 66))
    from_zero(ax)


def _stock(evaluation: EvaluationResult) -> Plot:
    table = evaluation.tables["profile_stock"].dropna(subset="estimate")
    panels = [
        partial(_follows, evaluation, rows)
        for quantity, rows in table.groupby("quantity", sort=False)
        if quantity != _over(evaluation)
    ]
    return Plot("profile_stock", tr("The last year with a catch, at each value."), panels)


def _follows(evaluation: EvaluationResult, rows: pd.DataFrame, ax: Axes) -> None:
    stock, (quantity, year) = evaluation.base.stock, rows[["quantity", "year"]].iloc[0]
    ax.plot(rows["value"], floats(rows["estimate"]), "o-", color=BLUE)
    title = tr("{quantity} in {year}", quantity=title_of(stock, quantity), year=year)
    ax.set(title=title, ylabel=unit_of(stock, quantity))
    _along_the_values(evaluation, ax)


def _meaning(evaluation: EvaluationResult) -> Iterator[Block]:
    summary = evaluation.summary
    yield Text(tr(_MEANINGS[summary["objective"]]))
    further = {
        tr("The component of the prior is that of this quantity itself."): (
            PRIOR in summary["components"]
        ),
        tr(
            "The ridge is a penalty, and not data. With it the total is no true likelihood, and "
            "gives no interval."
        ): RIDGE in summary["components"],
        tr("M is the mean over ages and years, and all its values change by one factor."): (
            _over(evaluation) == M
        ),
        tr(
            "SSB is a state, so it is held by an all but exact observation of it. That adds a "
            "nearly constant term to the total and to its rest. The other states are still "
            "integrated out, so the best value can lie a little beside the estimate."
        ): (_over(evaluation), summary["objective"]) == (SSB, "marginal_likelihood"),
    }
    if sentences := [text for text, applies in further.items() if applies]:
        yield Text(paragraph(*sentences))
