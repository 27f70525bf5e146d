"""The Python interface of catch advice."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from stockstan import models, storage
from stockstan.advice.abc import NOT_CONVERGED, RED, CatchAdvice, advise
from stockstan.advice.futures import check_advice
from stockstan.advice.tables import by_year
from stockstan.api import Fit
from stockstan.engines.interface import Run, sampler_overrides
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock
from stockstan.models.assessment import Assessment, Value
from stockstan.results.advice import advise_again, save_advice


class Advice:
    """Catch advice, from `stockstan.project`. Every frame is a copy."""

    def __init__(self, assessment: Assessment, advice: CatchAdvice) -> None:
        self._assessment, self._advice = assessment, advice

    def __repr__(self) -> str:
        unit = self._assessment.stock.config.units.catch
        fault = "a RED VERDICT" if self.converged else "NOT CONVERGED"
        verdict = f", from a fit that has {fault}" if self.verdict == "red" else ""
        return f"<Advice for {self.year}: ABC {self.abc['estimate']:,.6g} {unit}{verdict}>"

    @property
    def fit(self) -> Fit:
        return Fit(self._assessment)

    @property
    def year(self) -> int:
        """The first year of the control rule, which the ABC is for."""
        return self._advice.year

    @property
    def abc(self) -> Value:
        """The mean catch under the rule (`estimate`), with its 90% interval."""
        return self._advice.abc.copy()

    @property
    def converged(self) -> bool:
        return self._advice.converged

    @property
    def verdict(self) -> Literal["green", "yellow", "red"]:
        """That of the fit. Advice from a red one must not be used."""
        return self._advice.verdict

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the advice, besides those of the fit."""
        return self._advice.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        return self._advice.notes

    @property
    def projection(self) -> pd.DataFrame:
        """A row a scenario, year and quantity, as in projection.csv."""
        return self._advice.projection.copy()

    def reference_points(self) -> pd.DataFrame:
        """A row for each reference point that the advice used."""
        return Fit(
            replace(self._assessment, reference_points=self._advice.reference_points)
        ).reference_points()

    def table(self, quantity: str = "catch") -> pd.DataFrame:
        """A mean, or a probability such as `p_above_ssb_limit`, by scenario and year."""
        known = self._advice.projection["quantity"].unique()
        if quantity not in known:
            raise InputError(f"{quantity!r} is not projected; use one of {', '.join(known)}")
        return by_year(self._advice.projection, quantity)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the fit's results folder, with the advice and a report that shows it."""
        with storage.claim(Path(folder).expanduser()) as claimed:
            save_advice(self._assessment, self._advice, claimed)
        return claimed.path


def project(
    source: str | PathLike[str] | Mapping[str, Any] | Fit,
    *,
    overrides: Mapping[str, Any] | None = None,
    engine: Literal["auto", "cmdstan", "embedded"] | None = None,
    method: Literal["mcmc", "ml"] | None = None,
    seed: int | None = None,
    quick: bool = False,
    cores: int | None = None,
    progress: bool = True,
) -> Advice:
    """Project a stock under the control rule, and give the ABC.

    `source` is a `Fit`, a results folder, or a config, which is fitted first. The other arguments
    are those of `stockstan.fit`; a finished fit takes only the overrides that need no new fit.
    """
    overrides = {**(overrides or {}), **sampler_overrides(engine, seed, quick, method)}
    if isinstance(source, Fit):
        fit = source._assessment
        advice = advise_again(fit, overrides)
    elif not isinstance(source, Mapping) and Path(source).expanduser().is_dir():
        fit = storage.load_assessment(Path(source).expanduser())
        advice = advise_again(fit, overrides)
    else:
        config = source if isinstance(source, Mapping) else Path(source).expanduser()
        stock = read_stock(config, overrides=overrides)
        check_advice(stock)
        fit = models.fit(stock, Run(cores=cores, progress=progress))
        advice = advise(fit)
    if not advice.converged:
        warnings.warn(" ".join((NOT_CONVERGED, *fit.warnings)), RuntimeWarning, stacklevel=2)
    elif advice.verdict == "red":
        warnings.warn(" ".join((RED, *Fit(fit).verdict_reasons)), RuntimeWarning, stacklevel=2)
    return Advice(fit, advice)
