"""What every evaluation shares: its refits and result, and estimates compared in like units."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stockstan.checks.verdict import Colour, judge
from stockstan.core.arrays import Floats
from stockstan.core.language import marked
from stockstan.core.messages import Message, encoded, led_by, note, verbatim, warning
from stockstan.core.quantities import quantity
from stockstan.evaluation.executor import CONVERGED, FAILED, NOT_CONVERGED, status_of
from stockstan.evaluation.jobs import EXTRACT, VERDICT, Failure
from stockstan.evaluation.peels import last_catch_year
from stockstan.inputs.config.shared_keys import FISH, KILOGRAMS, Units
from stockstan.models.assessment import VALUE_COLUMNS, Assessment, Value, scaled

BASE = marked("Base")  # the name of the unchanged fit
OF_ONE_FIT = ("retro", "sensitivity", "self_test", "profile")  # these are saved beside their fit
SERIES = ("biomass", "ssb", "recruits", "fishing_mortality")  # that every evaluation follows
WITH_RATIOS = (*SERIES, "b_ratio", "f_ratio")
_DIAGNOSTICS = ("max_rhat", "min_ess_bulk", "divergences", "max_gradient")


@dataclass(frozen=True)
class Refit:
    """A named fit, or the reason that there is none."""

    label: Message
    status: str
    fit: Assessment | None
    messages: tuple[Message, ...]  # why it failed, or its warnings
    verdict: Colour | None = None

    @classmethod
    def of(cls, name: str | Message, result: Assessment | Failure) -> "Refit":
        label = name if isinstance(name, Message) else verbatim(name)
        if isinstance(result, Failure):
            return cls(label, FAILED, None, (result.message,))
        verdict = result.diagnostics.get(VERDICT) or judge(result).colour
        return cls(label, status_of(result), result, result.warnings, verdict)

    @property
    def name(self) -> str:
        """What the files call it."""
        return str(self.label)

    @property
    def extract(self) -> pd.DataFrame | None:
        return self.fit.tables.get(EXTRACT) if self.fit else None

    @property
    def extract_error(self) -> Message | None:
        saved = self.fit.diagnostics.get(EXTRACT) if self.fit else None
        return Message.decoded(saved) if saved else None

    def record(self) -> dict[str, Any]:
        """How the fit went, as plain data."""
        diagnostics = self.fit.diagnostics if self.fit else {}
        return {
            "name": self.name,
            "status": self.status,
            "verdict": self.verdict,
            "message": " ".join(map(str, self.messages)),
            "method": self.fit.method if self.fit else None,
            "engine": self.fit.engine if self.fit else None,
            **{key: diagnostics.get(key) for key in _DIAGNOSTICS},
            "label": self.label.encoded(),
            "messages": encoded(self.messages, ()),
        }


@dataclass(frozen=True)
class EvaluationResult:
    """`summary` is saved as `<kind>.json`, and each of `tables` as `<name>.csv`."""

    kind: str
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    fits: Sequence[Mapping[str, Any]]  # a `Refit.record` for every fit behind it
    warnings: Sequence[Message] = ()
    notes: Sequence[Message] = ()
    assessments: Mapping[str, Assessment] = field(default_factory=dict)  # those that it draws

    @property
    def base(self) -> Assessment:
        """The fit that is evaluated. In a comparison it is the first, whose units all have."""
        return next(iter(self.assessments.values()))

    def name_of(self, name: str) -> str:
        """How the name of one of `fits` reads, in the language in use."""
        return next(Message.decoded(f["label"]).worded() for f in self.fits if f["name"] == name)

    def refits_under(self, name: str) -> list[dict[str, Any]]:
        """The records of the refits, for a list that holds those of other stocks too."""
        labels = [(fit, led_by(name, Message.decoded(fit["label"]))) for fit in self.fits[1:]]
        return [{**fit, "name": str(label), "label": label.encoded()} for fit, label in labels]

    @property
    def converged(self) -> bool:
        return all(fit["status"] != NOT_CONVERGED for fit in self.fits)

    @property
    def complete(self) -> bool:
        return all(fit["status"] != FAILED for fit in self.fits)

    @property
    def methods(self) -> list[str]:
        """`mcmc` and `ml`, as far as they were used."""
        return sorted({method for fit in self.fits if (method := fit["method"])})

    @property
    def red(self) -> set[str]:
        """The names of the fits with a red verdict."""
        return {fit["name"] for fit in self.fits if fit["verdict"] == "red"}


def against_base(
    kind: str,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    fits: Sequence[Refit],
    warnings: Iterable[Message],
    notes: Iterable[Message],
) -> EvaluationResult:
    """The result of refits that are measured against the first of `fits`."""
    base = fits[0]
    assert base.fit is not None
    records, drawn = [fit.record() for fit in fits], {"base": replace(base.fit, draws=None)}
    warnings, notes = [*_base_warnings(base), *warnings], [*notes, *_mixed_engines(fits)]
    return EvaluationResult(kind, summary, tables, records, warnings, notes, drawn)


def refit_warnings(refits: Sequence[Refit], consequence: Message) -> Iterator[Message]:
    """Of the fits that failed or are red. `consequence` is that of not converging."""
    failed = [refit for refit in refits if refit.status == FAILED]
    for cause in dict.fromkeys(refit.messages[0] for refit in failed):
        names = [refit.label for refit in failed if cause in refit.messages]
        yield warning("failed_refit", "{names} failed: {cause}", names=names, cause=cause)
    if names := [refit.label for refit in refits if refit.status == NOT_CONVERGED]:
        template = marked("{names} did not converge: {consequence}.")
        yield warning("unconverged_refit", template, names=names, consequence=consequence)
    if names := [r.label for r in refits if (r.status, r.verdict) == (CONVERGED, "red")]:
        template = marked("{names} converged, but with a red verdict: not to be trusted.")
        yield warning("red_refit", template, names=names)


def relative_error(estimate: Floats, reference: Floats) -> Floats:
    """NaN where the reference is zero, as F is in a year without catch."""
    return (estimate - reference) / np.where(reference == 0, np.nan, reference)


def mean_of_known(values: Floats) -> float:
    """The mean of the finite values; NaN if there is none."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan


def covered(truth: Floats, lower: Floats, upper: Floats) -> Floats:
    """1 inside the interval, 0 outside, NaN where there is no interval or no truth."""
    unknown = np.isnan(truth) | np.isnan(lower) | np.isnan(upper)
    return np.where(unknown, np.nan, (lower <= truth) & (truth <= upper))


def unit_factor(key: str, source: Units, target: Units) -> float:
    """What turns a quantity, or an element such as initial_numbers[2], into the `target` units."""
    powers = quantity(key).dimension
    mass = KILOGRAMS[source.catch] / KILOGRAMS[target.catch]
    fish = FISH[source.numbers] / FISH[target.numbers]
    weight = KILOGRAMS[source.weight] / KILOGRAMS[target.weight]
    return mass**powers.mass * fish**powers.fish * weight**powers.weight


def units_differ(source: Units, target: Units) -> bool:
    """Whether catchabilities do, as these are the units of what an index measures."""
    return (source.catch, source.numbers) != (target.catch, target.numbers)


def converted(fit: Assessment, target: Units) -> Assessment:
    """What is compared of a fit, in the `target` units. What cannot be converted is left out."""
    source = fit.stock.config.units
    scale = partial(unit_factor, source=source, target=target)

    def values(named: Mapping[str, Value]) -> dict[str, Value]:
        return {
            key: scaled(value, scale(key))
            for key, value in named.items()
            if quantity(key).dimension.convertible or not units_differ(source, target)
        }

    series = fit.timeseries.copy()
    series[VALUE_COLUMNS] = series[VALUE_COLUMNS].mul(series["quantity"].map(scale), axis=0)
    # The Value of a stock-recruit curve is of recruits.
    by = {"ssb": scale("ssb"), **dict.fromkeys(["recruits", *VALUE_COLUMNS], scale("recruits"))}
    tables = {
        name: table.assign(**{column: table[column] * by[column] for column in by.keys() & table})
        for name, table in fit.tables.items()
        if name in ("stock_recruit", "recruitment_curve")
    }
    return replace(
        fit,
        timeseries=series,
        parameters=values(fit.parameters),
        reference_points=values(fit.reference_points),
        forecast={},
        tables=tables,
        draws=None,
    )


def estimates(fit: Assessment, quantity: str) -> pd.Series:
    """A quantity by year. F after the last catch is an assumption, and so is left out."""
    known = fit.series(quantity)["estimate"].dropna()
    has_catch = not {"catch", "catch_at_age"}.isdisjoint(fit.stock.tables)
    if quantity in ("fishing_mortality", "f_ratio") and len(known) and has_catch:
        return known.loc[: last_catch_year(fit.stock)]
    return known


def last_estimate(fit: Assessment, quantity: str) -> tuple[int | None, float]:
    """A quantity's last year and its value then; None and NaN if the fit lacks it."""
    known = estimates(fit, quantity)
    return (int(known.index[-1]), float(known.iloc[-1])) if len(known) else (None, math.nan)


def revisions(reference: Assessment, fits: Mapping[str, Assessment]) -> pd.DataFrame:
    """Each fit's estimates beside those of `reference`, in every year that the two share."""
    frames = []
    for name, fit in fits.items():
        for key in SERIES:
            pair = {"reference": estimates(reference, key), "estimate": estimates(fit, key)}
            both = pd.DataFrame(pair).dropna().rename_axis("year").reset_index()
            change = relative_error(both["estimate"].to_numpy(), both["reference"].to_numpy())
            frames.append(both.assign(fit=name, quantity=key, change=change))
    return stacked(frames, ["fit", "quantity", "year", "reference", "estimate", "change"])


def stacked(frames: Sequence[pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    """The frames one under another, with these columns even when there is no row."""
    filled = [frame for frame in frames if len(frame)]
    table = pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
    return table.reindex(columns=columns)


def all_series(refits: Sequence[Refit], label: str) -> pd.DataFrame:
    """Every fit's time series, with its name in the column `label`."""
    frames = [r.fit.timeseries.assign(**{label: r.name}, status=r.status) for r in refits if r.fit]
    return stacked(frames, [label, "status", "year", "quantity", "estimate", "lower", "upper"])


def _base_warnings(base: Refit) -> Iterator[Message]:
    if base.status == NOT_CONVERGED:
        yield warning(
            "red_base", "The base fit did not converge, and everything here is measured against it."
        )
    elif base.verdict == "red":
        yield warning(
            "red_base",
            "The base fit has a red verdict, and everything here is measured against it.",
        )


def _mixed_engines(refits: Sequence[Refit]) -> Iterator[Message]:
    """Whole fits may have one engine and refits the other, as `auto` chooses."""
    sampled = [r.fit for r in refits if r.fit and r.fit.method == "mcmc"]
    kinds = {(fit.draws is None, fit.engine) for fit in sampled}
    if len(kinds) > len(dict(kinds)):
        yield note(
            "mixed_engines", "The fits ran on both engines; set the engine to repeat them exactly."
        )
