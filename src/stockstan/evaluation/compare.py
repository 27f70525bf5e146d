"""Several models of one stock, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.messages import Message, led_by, note, phrase, warning
from stockstan.core.quantities import FISH, MASS, unit_words
from stockstan.evaluation import result
from stockstan.evaluation.jobs import digest
from stockstan.evaluation.result import SERIES, EvaluationResult, Refit
from stockstan.inputs.config.shared_keys import Units
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models.assessment import VALUE_COLUMNS, Assessment

RECENT_YEARS = 3
_OBSERVATION = ["kind", "series", "year", "month", "age", "observed"]
_SKILL = ("mse", "mase", "coverage", "log_predictive_density", "held_out")


@dataclass(frozen=True)
class Candidate:
    """A model to compare, with its retrospective if it has been peeled."""

    refit: Refit
    retro: EvaluationResult | None = None
    elpd: float = np.nan
    unreliable: int = 0  # observations whose share of the elpd PSIS cannot estimate


def summarise(candidates: Sequence[Candidate]) -> EvaluationResult:
    fitted = [c for c in candidates if c.refit.fit]
    originals = {c.refit.name: c.refit.fit for c in fitted if c.refit.fit}
    target = next(iter(originals.values())).stock.config.units
    fits = {name: result.converted(fit, target) for name, fit in originals.items()}
    overview = pd.DataFrame([_row(c, fits[c.refit.name], originals[c.refit.name]) for c in fitted])
    unranked = result.refit_warnings([c.refit for c in candidates], phrase("shown, but not ranked"))
    warnings = [*unranked, *_unlike(overview, fits)]
    overview = _ranked(overview).assign(verdict=[c.refit.verdict for c in fitted])
    shown = [replace(c.refit, fit=fits[c.refit.name]) for c in fitted]
    (_, first), *others = fits.items()
    tables = {
        "compare": overview,
        "compare_parameters": _parameters(fits),
        "compare_timeseries": result.all_series(shown, "fit"),
        "compare_indices": _by_index(fitted),
        "compare_revisions": result.revisions(first, dict(others)),
    }
    records = [c.refit.record() for c in candidates]
    for name, retro in ((c.refit.name, c.retro) for c in fitted if c.retro):
        records += retro.refits_under(name)
        warnings += [led_by(name, said) for said in retro.warnings]
    notes = list(_notes(originals, target))
    units = {"catch": target.catch, "numbers": target.numbers}
    summary = {"units": units, "models": overview.to_dict("records")}
    return EvaluationResult("compare", summary, tables, records, warnings, notes, fits)


def _row(candidate: Candidate, fit: Assessment, original: Assessment) -> dict[str, Any]:
    year, biomass = result.last_estimate(fit, "biomass")
    retro = candidate.retro.summary if candidate.retro else {}
    recent = {x: result.estimates(fit, x).tail(RECENT_YEARS) for x in ("b_ratio", "f_ratio")}
    return {
        "name": candidate.refit.name,
        "model": fit.stock.config.model,
        "method": fit.method,
        "curve": fit.stock.config.recruitment.curve,
        "status": candidate.refit.status,
        "last_year": year or int(fit.timeseries["year"].max()),
        "biomass": biomass,
        **{f"recent_{ratio}": float(years.mean()) for ratio, years in recent.items()},
        "peels_used": " ".join(map(str, retro.get("peels_used", []))),
        **{f"rho_{name}": _known(retro.get("mohn_rho", {}).get(name)) for name in SERIES},
        **{key: _known(retro.get("hindcast", {}).get(key)) for key in _SKILL},
        "fitted_to": _data_key(original),
        "aic": fit.diagnostics["aic"] if fit.method == "ml" else np.nan,
        "elpd": candidate.elpd,
        "elpd_unreliable": candidate.unreliable,
    }


def _known(value: Any) -> Any:
    return np.nan if value is None else value


def _data_key(fit: Assessment) -> str | None:
    """Equal for fits of the very same observations."""
    if "observations" not in fit.tables:
        return None
    rows = fit.tables["observations"].reindex(columns=_OBSERVATION)
    rows = rows.astype({"month": "Int64", "age": "Int64"}).sort_values(_OBSERVATION)
    return digest(rows.to_csv(index=False, float_format="%.9g", lineterminator="\n"))


def _unlike(overview: pd.DataFrame, fits: Mapping[str, Assessment]) -> Iterator[Message]:
    if overview["held_out"].nunique() > 1:
        yield warning(
            "other_held_out_data",
            "The models did not all predict the same observations. "
            "Their hindcasts are ranked only within each set of held-out data.",
        )
    if overview.dropna(subset="aic")["fitted_to"].nunique() > 1:
        yield warning(
            "other_fitted_data",
            "The maximum-likelihood fits are not all of the same observations, in the same units. "
            "AIC is ranked only within each set of data, and means nothing between them.",
        )
    if overview["last_year"].nunique() > 1:
        yield warning(
            "other_years", "The fits end in different years, so their recent values and rho do too."
        )
    by_spr = [name for name, fit in fits.items() if fit.stock.config.reference_points.kobe == "spr"]
    if 0 < len(by_spr) < len(fits):
        yield warning(
            "other_ratios",
            "The B and F ratios of {names} are by SSB and %SPR, and the others' are not; see "
            "`reference_points.kobe`.",
            names=by_spr,
        )


def _notes(fits: Mapping[str, Assessment], target: Units) -> Iterator[Message]:
    for name, fit in fits.items():
        if result.units_differ(own := fit.stock.config.units, target):
            yield note(
                "converted_units",
                "{name} is converted from {mass} and {fish} to {to_mass} and {to_fish}; its "
                "catchabilities are left out.",
                name=name,
                mass=unit_words(MASS.unit, own),
                fish=unit_words(FISH.unit, own),
                to_mass=unit_words(MASS.unit, target),
                to_fish=unit_words(FISH.unit, target),
            )
    weighed = [name for name, fit in fits.items() if fit.stock.fits_mean_weight]
    if 0 < len(weighed) < len(fits):
        yield note(
            "mean_weights",
            "The mean weights are fitted only by {names}. PSIS-LOO cannot rank a fit that has them "
            "against one that does not. The hindcast can, as its ranks use the indices alone.",
            names=weighed,
        )


def _ranked(overview: pd.DataFrame) -> pd.DataFrame:
    """Ranks and differences are within a group of the same data."""
    table = overview.assign(**{key: _numbered(overview[key]) for key in ("held_out", "fitted_to")})
    sound = table[table["status"] == "converged"]
    table["rho_rank"] = sound["rho_biomass"].abs().round(6).rank(method="min").astype("Int64")
    for score in ("mse", "mase"):
        rivals = _with_rivals(sound, score, "held_out")
        table[f"{score}_rank"] = rivals.rank(method="min").astype("Int64")
    for score, data in (("log_predictive_density", "held_out"), ("elpd", "fitted_to")):
        rivals = _with_rivals(sound, score, data)
        table[f"{score}_difference"] = rivals.obj - rivals.transform("max")
    rivals = _with_rivals(sound, "aic", "fitted_to")
    table["aic_difference"] = rivals.obj - rivals.transform("min")
    by_data = table["aic_difference"].round(6).groupby(table["fitted_to"])
    table["aic_rank"] = by_data.rank(method="min").astype("Int64")
    return table.drop(columns=["log_predictive_density", "elpd"])


def _with_rivals(table: pd.DataFrame, score: str, data: str) -> Any:
    """A score by group of the same data, for the groups in which several models have it."""
    known = table.dropna(subset=[score, data])
    return known[known.duplicated(data, keep=False)].groupby(data)[score]


def _numbered(keys: pd.Series) -> pd.Series:
    numbers = {key: number for number, key in enumerate(keys.dropna().unique(), start=1)}
    return keys.map(numbers).astype("Int64")


def _parameters(fits: Mapping[str, Assessment]) -> pd.DataFrame:
    rows = [
        {"fit": name, "parameter": parameter, **value}
        for name, fit in fits.items()
        for parameter, value in {**fit.reference_points, **fit.parameters}.items()
    ]
    table = result.stacked([pd.DataFrame(rows)], ["fit", "parameter", *VALUE_COLUMNS])
    return table.astype(dict.fromkeys(VALUE_COLUMNS, float))


def _by_index(fitted: Sequence[Candidate]) -> pd.DataFrame:
    rows = []
    for name, scores in ((c.refit.name, c.retro.summary["hindcast"]) for c in fitted if c.retro):
        weights = {MEAN_WEIGHT: scores[MEAN_WEIGHT]} if MEAN_WEIGHT in scores else {}
        rows += [{"fit": name, "index": i, **x} for i, x in (scores["by_index"] | weights).items()]
    table = result.stacked([pd.DataFrame(rows)], ["fit", "index", "mse", "mase", "observations"])
    return table.astype({"mse": float, "mase": float})
