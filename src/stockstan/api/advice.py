"""The Python interface of catch advice."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from stockstan import models, storage
from stockstan.advice import sheet
from stockstan.advice.abc import NOT_CONVERGED, RED, CatchAdvice, GoalBeta, IcesBasis, advise
from stockstan.advice.simulations import check_advice
from stockstan.advice.tables import by_year, kobe_matrix
from stockstan.api.fit import Fit, value_table, warn_if_red
from stockstan.core.language import Language, in_language
from stockstan.core.messages import HasMessages, cells_worded
from stockstan.engines.problem import Run, sampler_overrides
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, refuse_misplaced
from stockstan.models.assessment import Assessment, Value
from stockstan.report.notebook import advice_html
from stockstan.workflows.advice import (
    advise_again,
    advise_pool,
    finished_fits,
    save_advice,
    save_pool,
)
from stockstan.workflows.evaluation import FINISHED
from stockstan.workflows.saving import with_reports


class Advice(HasMessages):
    """Catch advice, from `stockstan.project`. Its `warnings` are besides those of the fit.

    Every frame is a copy.
    """

    def __init__(self, fits: Assessment | Mapping[str, Assessment], advice: CatchAdvice) -> None:
        super().__init__(advice.warnings, advice.notes)
        self._pool = fits if isinstance(fits, Mapping) else {}
        self._assessment = next(iter(fits.values())) if isinstance(fits, Mapping) else fits
        self._advice = advice

    def __repr__(self) -> str:
        unit = self._assessment.stock.config.units.catch
        fault = "a RED VERDICT" if self.converged else "NOT CONVERGED"
        verdict = f", from a fit that has {fault}" if self.verdict == "red" else ""
        abc = self.abc["estimate"]
        name = "catch" if self.ices else "ABC"
        what = "catch options" if abc is None else f"{name} {abc:,.6g} {unit}"
        return f"<Advice for {self.year}: {what}{verdict}>"

    def _repr_html_(self) -> str:
        with in_language(self._assessment.stock.config.language):
            return advice_html(list(self._pool.values()) or [self._assessment], self._advice)

    @property
    def fit(self) -> Fit:
        if self._pool:
            raise InputError("pooled advice has no one fit; `by_fit()` lists them")
        return Fit(self._assessment)

    @property
    def year(self) -> int:
        """The first year of the control rule, which the ABC is for."""
        return self._advice.year

    @property
    def abc(self) -> Value:
        """The advised catch (`estimate`), with its 90% interval; None without a rule.

        It is the mean of the runs under FRA's rule, and their median under ICES's.
        """
        return self._advice.abc.copy()

    @property
    def change_percent(self) -> dict[str, float]:
        """Of the advised catch, from the last `advice` and `tac` that the config gives."""
        return self._advice.changes(self.abc["estimate"]) if self._advice.has_rule else {}

    @property
    def ices(self) -> IcesBasis | None:
        """Under ICES's rule: the advised `f`, its `basis`, and the simulation's `curves`."""
        return deepcopy(self._advice.ices)

    @property
    def beta_goal(self) -> GoalBeta | None:
        """The largest `beta` that meets `projection.beta_goal`, its `probability` and `catch`."""
        return self._advice.beta_goal and self._advice.beta_goal.copy()

    @property
    def index_rule(self) -> dict[str, Any] | None:
        """An index rule's catch and factors: the advice itself, or one shown beside the ABC."""
        return None if self._advice.index_rule is None else deepcopy(dict(self._advice.index_rule))

    @property
    def converged(self) -> bool:
        return self._advice.converged

    @property
    def verdict(self) -> Literal["green", "yellow", "red"]:
        """That of the fit. Advice from a red one must not be used."""
        return self._advice.verdict

    @property
    def projection(self) -> pd.DataFrame:
        """A row a scenario, year and quantity, as in projection.csv."""
        return self._advice.projection.copy()

    def reference_points(self) -> pd.DataFrame:
        """A row for each reference point that the advice used."""
        return value_table(self._advice.reference_points, "reference_point")

    def table(self, quantity: str = "catch") -> pd.DataFrame:
        """The mean of a `quantity`, or a chance such as `p_above_ssb_limit`, by scenario and year.

        >>> float(stockstan.project(fit).table("catch").loc["beta 0", 2026])
        0.0
        """
        known = self._advice.projection["quantity"].unique()
        if why := self._advice.not_pooled.get(quantity):
            raise InputError(f"{quantity!r} cannot be pooled, as {why}")
        if quantity not in known:
            raise InputError(f"{quantity!r} is not projected; use one of {', '.join(known)}")
        return by_year(self._advice.projection, quantity)

    def catch_options(self) -> pd.DataFrame:
        """The medians of ICES's options and of `projection.options`, as in catch_options.csv."""
        return self._advice.catch_options()

    def status(self) -> pd.DataFrame:
        """A row for each level of the rule, with the `ratio` of the latest SSB or F to it."""
        return sheet.stock_status(self._ruled_fit, self._advice)

    def recent_years(self) -> pd.DataFrame:
        """The last five years with a catch, and the `forecast` up to the year of the advice."""
        return sheet.recent_years(self._ruled_fit, self._advice)

    def assumptions(self) -> pd.DataFrame:
        """The fishing before the year of the advice, and the recruits and SSB up to that year."""
        with in_language("en"):
            return cells_worded(sheet.interim_assumptions(self._ruled_fit, self._advice))

    @property
    def _ruled_fit(self) -> Assessment:
        if self._assessment.stock.config.spec.is_rule:
            raise InputError("an index rule projects no stock, and has no sheet; see `index_rule`")
        if not self._advice.has_rule:
            raise InputError("this advice has no rule, and so no sheet; see `catch_options()`")
        return self.fit._assessment

    def kobe_matrix(self) -> pd.DataFrame:
        """The chances for each of `projection.catches` and year, as in kobe_matrix.csv."""
        return kobe_matrix(self._advice.projection)

    def by_fit(self) -> pd.DataFrame:
        """A row for each fit of a pool: its weight, and its own ABC and reference points."""
        rows = [
            {key: own[key] for key in ("name", "model", "weight", "verdict")}
            | {k: v["estimate"] for k, v in {"abc": own["abc"], **own["reference_points"]}.items()}
            for own in self._advice.fits
        ]
        return pd.DataFrame(rows)

    def save(
        self, folder: str | PathLike[str], *, language: Language | None = None, report: bool = True
    ) -> Path:
        """Write the advice to `folder`, with a report in `language`, and unless pooled the fit.

        `report=False` writes only the results, which is much quicker.

        >>> stockstan.project(fit).save("results/advice").name
        'advice'
        """
        with storage.claim(Path(folder).expanduser()) as claimed, with_reports(report):
            if self._pool:
                save_pool(self._pool, self._advice, claimed, language)
            else:
                save_advice(self._assessment, self._advice, claimed, language)
        return claimed.path


def project(
    source: str | PathLike[str] | Mapping[str, Any] | Fit | Sequence[str | PathLike[str] | Fit],
    tables: Mapping[str, pd.DataFrame] | None = None,
    *,
    weights: Sequence[float] | None = None,
    overrides: Mapping[str, Any] | None = None,
    engine: Literal["auto", "cmdstan", "embedded"] | None = None,
    method: Literal["mcmc", "ml"] | None = None,
    seed: int | None = None,
    quick: bool = False,
    cores: int | None = None,
    progress: bool = True,
) -> Advice:
    """Project a stock under the control rule, and give the ABC, or the catch by ICES's rule.

    Args:
        source: A `Fit`, a results folder, or a config to fit first. A list of fits is pooled.
        weights: Those of pooled fits. By default they are equal.
        tables, overrides, engine, method, seed, quick, cores, progress: As in `stockstan.fit`.
            A finished fit takes no tables, and only overrides that need no new fit.

    >>> stockstan.project(fit, overrides={"projection.rule.beta": 0.8}).year
    2026
    """
    refuse_misplaced(source, tables, overrides)
    if tables and not _is_config(source):
        raise InputError(FINISHED)
    overrides = {**(overrides or {}), **sampler_overrides(engine, seed, quick, method)}
    if isinstance(source, Sequence) and not isinstance(source, str):
        fits = finished_fits([_finished(given) for given in source])
        advice = advise_pool(fits, weights, overrides)
        for fit in fits.values():
            warn_if_red(Fit(fit), str(NOT_CONVERGED), str(RED))
        return Advice(fits, advice)
    if weights is not None:
        raise InputError("weights: they need a list of fits to pool")
    if isinstance(source, Fit) or not (isinstance(source, Mapping) or _is_config(source)):
        given = _finished(source)
        fit = storage.load_assessment(given) if isinstance(given, Path) else given
        advice = advise_again(fit, overrides)
    else:
        config = source if isinstance(source, Mapping) else Path(source).expanduser()
        stock = read_stock(config, tables=tables, overrides=overrides)
        check_advice(stock)
        fit = models.fit(stock, Run(cores=cores, progress=progress))
        advice = advise(fit)
    if advice.verdict == "red":
        warn_if_red(Fit(fit), str(NOT_CONVERGED), str(RED))
    return Advice(fit, advice)


def _is_config(source: object) -> bool:
    if isinstance(source, str | PathLike):
        return not Path(source).expanduser().is_dir()
    return isinstance(source, Mapping)


def _finished(given: str | PathLike[str] | Fit) -> Assessment | Path:
    if not isinstance(given, str | PathLike | Fit):
        raise InputError("A pool takes fits and results folders. Run `stockstan.fit` first.")
    return given._assessment if isinstance(given, Fit) else Path(given).expanduser()
