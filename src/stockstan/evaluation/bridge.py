"""The bridge from last year's assessment to this year's: its steps, and what each one does."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stockstan import models
from stockstan.advice.simulations import check_projection
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.errors import InputError
from stockstan.evaluation import result
from stockstan.evaluation.differences import Change, Differences
from stockstan.evaluation.peels import last_catch_year
from stockstan.evaluation.result import SERIES, EvaluationResult, Refit
from stockstan.inputs.config.shared_keys import FISH, KILOGRAMS
from stockstan.inputs.consistency import check_consistency
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.models.outliers import yearly_catches
from stockstan.models.stated_biology import weights

OLD, NEW = phrase("old"), phrase("new")
_UNITS = ("units.catch", "units.weight", "units.numbers")

# The limits by which two series of catches are of one stock.
_SHARED_YEARS = 3
_REVISED, _RESCALED = 1.1, 2.0  # the ratio of their catches in a typical year
_IN_STEP = 0.5  # the correlation of their changes from year to year


@dataclass(frozen=True)
class Step:
    label: Message
    stock: Stock
    details: Sequence[Message] = ()
    fit_of: Message | None = None  # the end whose fit it shares, as only the advice differs


def check_pair(old: Stock, new: Stock) -> list[Message]:
    """Refuse two different stocks, or the two in the wrong order."""
    names = f"{old.source} ({old.config.name}) and {new.source} ({new.config.name})"
    catches = _catches(old, new)
    if len(catches) < _SHARED_YEARS:
        raise _other_stock(names, f"they share under {_SHARED_YEARS} years of catch")
    logs = np.log(catches)
    ratio = float(np.exp((logs["new"] - logs["old"]).abs().median()))
    with np.errstate(all="ignore"):
        in_step = bool(logs["old"].diff().corr(logs["new"].diff()) >= _IN_STEP)
    named = old.config.name == new.config.name and "name" in old.config.model_fields_set
    if (ratio > _REVISED and not in_step) or (ratio > _RESCALED and not named):
        cause = f"in a typical year their catches differ by a factor of {ratio:.3g}"
        remedy = " If all its catches were revised, give both configs the same `name`." * in_step
        raise _other_stock(names, cause, remedy)
    if last_catch_year(old) > last_catch_year(new):
        raise InputError(
            f"bridge: the catches of OLD end in {last_catch_year(old)}, and those of NEW in "
            f"{last_catch_year(new)}. Give the earlier assessment first."
        )
    if ratio <= _RESCALED:
        return []
    template = marked("The old and the new catches typically differ by a factor of {ratio:number}.")
    return [warning("other_catches", template, ratio=ratio)]


def steps(old: Stock, new: Stock) -> tuple[list[Step], list[Message]]:
    """From `old` to `new`, and what a reader must know of them. The last two are the same fit."""
    first, last = Step(OLD, old, fit_of=OLD), Step(NEW, new, fit_of=NEW)
    if any(old.config.at(key) != new.config.at(key) for key in _UNITS):
        said = warning(
            "other_units",
            "The two assessments have other `units`, so their data and settings cannot be mixed. "
            "The bridge has one step, and shows the old results in the new units.",
        )
        return [first, replace(last, label=phrase("all changes")), last], [said]
    differences = Differences(old, new)
    if not differences.details:
        return [first, last], [note("no_change", "The data and the settings are the same in both.")]
    between, notes, made = [], [], set[Change]()
    for group in _groups(differences):
        made |= set(group)
        left = differences.details.keys() - made
        stock = differences.between(made) if left else new
        end = NEW if differences.only_advice(left) else None
        end = end or (OLD if differences.only_advice(made) else None)
        labels = [differences.label(change) for change in group]
        details = [said for change in group for said in differences.details[change]]
        between.append(Step(listed(labels, 3) if group[1:] else labels[0], stock, details, end))
        if group[1:]:
            template = marked("These are one step, because they cannot be fitted apart: {changes}.")
            notes.append(note("joined_step", template, changes=labels))
    return [first, *between, last], notes


def summarise(
    steps: Sequence[Step], refits: Sequence[Refit], said: Sequence[Message]
) -> EvaluationResult:
    """The refits are those of the steps, each with its advice as its extract."""
    units = steps[-1].stock.config.units
    fits = {r.name: result.converted(r.fit, units) for r in refits if r.fit}
    old, new = fits[str(OLD)], fits[str(NEW)]
    frames = [_rows(refit, fits[refit.name], new) for refit in refits if refit.fit]
    table = result.stacked(frames, ["step", "year", "quantity", *VALUE_COLUMNS, "status"])
    revisions = result.revisions(old, {str(NEW): new}).drop(columns="fit")
    revisions = revisions.rename(columns={"reference": "old", "estimate": "new"})
    changes = _changes(table, revisions.groupby("quantity")["year"].max().to_dict(), refits)
    entries = [_entry(step, refit, changes) for step, refit in zip(steps, refits, strict=True)]
    messages = [
        *said,
        *_end_warnings(refits[0], refits[-1]),
        *result.refit_warnings(
            [refit for step, refit in zip(steps, refits, strict=True) if step.fit_of is None],
            phrase("shown, but not to be trusted"),
        ),
        *_unlike(old, new),
        *_notes(refits),
    ]
    return EvaluationResult(
        "bridge",
        {"units": {"catch": units.catch, "numbers": units.numbers}, "steps": entries},
        {"bridge": table, "bridge_steps": changes, "bridge_revisions": revisions},
        [refit.record() for refit in refits],
        [one for one in messages if one.severity == "warning"],
        [one for one in messages if one.severity == "note"],
        {str(NEW): new, str(OLD): old},
    )


def _other_stock(names: str, cause: str, remedy: str = "") -> InputError:
    return InputError(
        f"bridge: {names} are different stocks: {cause}. A bridge goes from one assessment of a "
        f"stock to a later one of the same stock.{remedy}"
    )


def _catches(old: Stock, new: Stock) -> pd.DataFrame:
    """The yearly catches that both have: in fish if both count them, and else in kg."""
    counted = all("catch_at_age" in stock.tables for stock in (old, new))

    def yearly(stock: Stock) -> pd.Series:
        units = stock.config.units
        weighed = next(iter(yearly_catches(stock, weights(stock)).values()), None)
        if counted or weighed is None:
            return stock.tables["catch_at_age"].clip(lower=0).sum(axis=1) * FISH[units.numbers]
        return weighed * KILOGRAMS[units.catch]

    both = pd.DataFrame({"old": yearly(old), "new": yearly(new)})
    return both[(both > 0).all(axis=1)]


def _groups(differences: Differences) -> Iterator[list[Change]]:
    """The changes of each step: one, unless it cannot be fitted without others."""
    checks: list[Callable[[Stock], object]] = [check_consistency, models.check]
    with suppress(InputError):  # the advice of an end that has none cannot hold up a step
        check_projection(differences.old)
        check_projection(differences.new)
        checks.append(check_projection)
    left, made = list(differences.details), frozenset[Change]()

    def holds(made: frozenset[Change], *changes: Change) -> bool:
        try:
            stock = differences.between(made.union(changes))
            for check in checks:
                check(stock)
        except InputError:
            return False
        return True

    while left:
        group = _least_group(left, partial(holds, made))
        yield group
        left, made = [change for change in left if change not in group], made.union(group)


def _least_group(left: list[Change], holds: Callable[..., bool]) -> list[Change]:
    """The first change with those that it needs; or one of those, if that can be made alone."""
    first, *others = left
    if holds(first):
        return [first]
    while spare := next((x for x in others[::-1] if holds(first, *set(others) - {x})), None):
        others.remove(spare)
    return next(([change] for change in others if holds(change)), [first, *others])


def _rows(refit: Refit, fit: Assessment, new: Assessment) -> pd.DataFrame:
    """A step's yearly estimates and its advice. `fit` is its own, in the units of `new`."""
    frames = [fit.timeseries[fit.timeseries["quantity"].isin(SERIES)]]
    if refit.extract is not None:
        scale = result.unit_factor("abc", fit.stock.config.units, new.stock.config.units)
        abc = refit.extract.dropna(subset="estimate")
        frames.append((abc[VALUE_COLUMNS] * scale).assign(year=abc["year"], quantity="abc"))
    rows = result.stacked(frames, ["year", "quantity", *VALUE_COLUMNS])
    return rows.assign(step=refit.name, status=refit.status)


def _changes(table: pd.DataFrame, years: dict[Any, int], refits: Sequence[Refit]) -> pd.DataFrame:
    """Each quantity in the last year that both ends have, and the advice in its own year.

    A step's `change` is from the last one before it that has the quantity. That of `new` is from
    `old`, so it is the product of all the others.
    """
    shown = (table["year"] == table["quantity"].map(years)) | (table["quantity"] == "abc")
    rows = table.loc[shown, ["step", "quantity", "year", "estimate", "status"]]
    by_quantity = rows.groupby("quantity")["estimate"]
    old = rows[rows["step"] == str(OLD)].set_index("quantity")["estimate"]
    before = by_quantity.shift().where(rows["step"] != str(NEW), rows["quantity"].map(old))
    change = result.relative_error(rows["estimate"].to_numpy(float), before.to_numpy(float))
    verdicts = {refit.name: refit.verdict for refit in refits}
    return rows.assign(change=change, verdict=rows["step"].map(verdicts)).reset_index(drop=True)


def _entry(step: Step, refit: Refit, changes: pd.DataFrame) -> dict[str, Any]:
    rows = changes[changes["step"] == refit.name].set_index("quantity")
    return {
        "step": refit.name,
        "status": refit.status,
        "verdict": refit.verdict,
        "changes": list(map(str, step.details)),
        "messages": [said.encoded() for said in step.details],
        **rows[["year", "estimate", "change"]].to_dict("index"),
    }


def _end_warnings(*ends: Refit) -> Iterator[Message]:
    for end in ends:
        if end.verdict == "red":
            template = marked("The {end} assessment has a red verdict; do not use its estimates.")
            yield warning("red_fit", template, end=end.label)


def _unlike(old: Assessment, new: Assessment) -> Iterator[Message]:
    one, other = (fit.stock.config for fit in (old, new))
    if one.model != other.model:
        yield warning(
            "other_definitions",
            "The two models may define biomass, F and recruits differently. A part of the change "
            "may be one of definition.",
        )
    elif (key := one.spec.mean_f_key) and one.at(key) != other.at(key):
        yield warning(
            "other_definitions",
            "The two assessments average F over other ages, so their F cannot be compared.",
        )


def _notes(refits: Sequence[Refit]) -> Iterator[Message]:
    lacking: dict[Message, list[Message]] = {}
    for refit in refits:
        if why := refit.extract_error:
            lacking.setdefault(why, []).append(refit.label)
    if sum(map(len, lacking.values())) == len(refits):
        yield note("no_advice", "No step gives advice: {why}", why=list(lacking)[-1])
    else:
        template = marked("These steps give no advice: {names}. {why}")
        yield from (note("no_advice", template, names=x, why=why) for why, x in lacking.items())
    if any(refit.fit and refit.fit.method == "mcmc" for refit in refits):
        yield note(
            "sampling_noise",
            "Each step is a new run of MCMC, so a change of a few percent may be sampling noise.",
        )
