"""The Python interface: fit a stock, or load a saved fit."""

import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import xarray as xr

from stockstan import models, storage
from stockstan.advice.status import as_shown, latest_status
from stockstan.checks.verdict import Verdict, is_red, judge
from stockstan.core.formats import lowered, number
from stockstan.core.language import Language, in_language
from stockstan.core.messages import HasMessages, cells_worded
from stockstan.core.quantities import meant_by, name_of, quantity, unit_words
from stockstan.engines import diagnostics
from stockstan.engines.problem import Run, sampler_overrides
from stockstan.errors import InputError
from stockstan.evaluation.result import last_estimate
from stockstan.inputs.load import read_stock, refuse_misplaced
from stockstan.models.assessment import VALUE_COLUMNS, Assessment, Scale, Value
from stockstan.models.parameters import standard_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(HasMessages):
    """A fitted model, from `stockstan.fit` or `stockstan.load`.

    Biomass and catch are in the config's `units.catch`, and fish in `units.numbers`. `lower` and
    `upper` bound a 95% interval. Every frame is a copy, which may be changed freely.
    """

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment.warnings, assessment.notes)
        self._assessment = assessment

    def __repr__(self) -> str:
        config = self._assessment.stock.config
        state = "converged" if self.converged else "NOT CONVERGED"
        colour = "RED" if self.verdict == "red" else self.verdict
        model = f"{config.model} ({self.method})" if self.method else config.model
        return (
            f"<Fit of {config.name!r} by {model}: {''.join(self._latest())}{state}, "
            f"{len(self.warnings)} warnings, verdict {colour}>"
        )

    def _latest(self) -> Iterator[str]:
        config = self._assessment.stock.config
        for key in ("biomass", "b_ratio", "f_ratio"):
            year, value = last_estimate(self._shown, key)
            name = lowered(name_of(meant_by(key, config.reference_points.kobe)))
            if year:
                unit = unit_words(quantity(key).dimension.unit, config.units)
                amount = f"{number(value)} {unit}".strip()
                yield f"{name} {amount} in {year}; "

    def _repr_html_(self) -> str:
        from stockstan.report.notebook import fit_html  # Matplotlib is slow to import

        with in_language(self._assessment.stock.config.language):
            return fit_html(self._shown, self._verdict)

    @cached_property
    def _shown(self) -> Assessment:
        return as_shown(self._assessment)

    @cached_property
    def _verdict(self) -> Verdict:
        return judge(self._assessment)

    @property
    def verdict(self) -> Literal["green", "yellow", "red"]:
        """Red: do not use the fit. Yellow: read `verdict_reasons` and `warnings` first."""
        return self._verdict.colour

    @property
    def verdict_reasons(self) -> tuple[str, ...]:
        """What the checks that make the verdict red, or else yellow, found."""
        return tuple(map(str, self._verdict.reasons))

    @property
    def scale(self) -> Scale | None:
        """What sets the size of the stock: `from` is "data" or "priors".

        At a `prior_share` of 0 the data alone set it, and at 1 the priors alone.
        None for a model other than the YDDM and MDDM, and for their older results.
        """
        scale = self._assessment.scale
        return None if scale is None else scale.copy()

    @property
    def method(self) -> str | None:
        """`mcmc` or `ml`; None for a model that has no such choice, such as a VPA."""
        return self._assessment.method

    @property
    def converged(self) -> bool:
        return self._assessment.converged

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The `diagnostics` of summary.json."""
        return dict(self._assessment.diagnostics)

    @property
    def timeseries(self) -> pd.DataFrame:
        """A row a year and quantity: `year`, `quantity`, `estimate`, `lower`, `upper`."""
        return self._assessment.timeseries.copy()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The model's other tables, by the names of their files in `tables/`."""
        return {name: cells_worded(table) for name, table in self._assessment.tables.items()}

    @property
    def posterior(self) -> xr.DataTree | None:
        """The ArviZ tree of posterior.nc; None for a fit without draws."""
        draws = self._assessment.draws
        return None if draws is None else draws.copy()

    def summary(self) -> pd.DataFrame:
        """A row a parameter, with `r_hat` and `ess_bulk` if the model was sampled.

        Maximum likelihood gives a `standard_error` instead, and the `scale` that it is on.
        """
        table = value_table(self._assessment.parameters, "parameter")
        tree = self._assessment.draws
        if tree is not None and "sample_stats" in tree:
            draws = [tree["posterior"][name].to_numpy() for name in table.index]
            table["r_hat"] = [float(diagnostics.rhat(x)) for x in draws]
            table["ess_bulk"] = [float(diagnostics.ess(x)) for x in draws]
        if self.method == "ml":
            table = table.join(standard_errors(self._assessment))
        return table

    def reference_points(self) -> pd.DataFrame:
        """A row a reference point of the fitted equilibrium, such as `msy` and `f_msy`."""
        return value_table(self._assessment.reference_points, "reference_point")

    def status(self) -> pd.DataFrame:
        """The MSY levels of the report and the advice, and the last `b_ratio` and `f_ratio`.

        They are stochastic where the stock could not hold the equilibrium MSY.
        """
        return value_table(latest_status(self._shown), "quantity")

    def forecast(self) -> pd.DataFrame:
        """A row a quantity of the `year` after the data."""
        forecast = self._assessment.forecast
        values = {name: value for name, value in forecast.items() if isinstance(value, dict)}
        table = value_table(values, "quantity").assign(year=forecast.get("year"))
        return table[["year", *VALUE_COLUMNS]]

    def plot(self) -> "Figure":
        """The main results in one figure: biomass, catch, F and the Kobe plot."""
        from stockstan.report.notebook import overview  # Matplotlib is slow to import

        return overview(self._shown)

    def save(
        self, folder: str | PathLike[str], *, language: Language | None = None, report: bool = True
    ) -> Path:
        """Write the results to `folder`, in place of any earlier ones, with a report in `language`.

        `report=False` writes only the results, which is much quicker.

        >>> fit.save("results/seabream", language="ja").name
        'seabream'
        """
        from stockstan.workflows.saving import save, with_reports  # Matplotlib is slow to import

        with storage.claim(Path(folder).expanduser()) as claimed, with_reports(report):
            save(self._assessment, claimed, language=language)
        return claimed.path


def fit(
    config: str | PathLike[str] | Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    engine: Literal["auto", "cmdstan", "embedded"] | None = None,
    method: Literal["mcmc", "ml"] | None = None,
    seed: int | None = None,
    quick: bool = False,
    cores: int | None = None,
    progress: bool = True,
) -> Fit:
    """Fit the model that a config names. Bad input raises `InputError`, and a red verdict warns.

    Args:
        config: A YAML file, or a mapping with its keys and paths from the working folder.
        tables: DataFrames in place of files, under the keys of the config's `data` section.
        overrides: Dotted config keys and their values, as with `--set`.
        engine, method, seed, quick: These set the keys of the config's `sampler` section.
        cores: The most cores to use. It changes no result.
        progress: Whether to show a progress bar.

    >>> stockstan.fit("configs/red_seabream_vpa.yaml").verdict
    'green'
    """
    refuse_misplaced(config, tables, overrides)
    if cores is not None and cores < 1:
        raise InputError(f"cores must be at least 1, not {cores}")
    stock = read_stock(
        config if isinstance(config, Mapping) else Path(config).expanduser(),
        tables=tables,
        overrides={**(overrides or {}), **sampler_overrides(engine, seed, quick, method)},
    )
    return warn_if_red(Fit(models.fit(stock, Run(cores=cores, progress=progress))))


def load(folder: str | PathLike[str]) -> Fit:
    """Open the results in `folder`, without fitting again.

    >>> stockstan.load("results/seabream").converged
    True
    """
    if isinstance(folder, pd.DataFrame | pd.Series | Mapping):
        raise InputError(
            "load: give a results folder. Data go to `stockstan.fit`, beside a config: "
            '`tables={"catch": frame}`.'
        )
    return warn_if_red(Fit(storage.load_assessment(Path(folder).expanduser())))


def warn_if_red(
    fit: Fit,
    unconverged: str = "This fit has not converged.",
    red: str = "This fit has a red verdict: do not use it.",
) -> Fit:
    """Warn the caller of a public function, with the reasons."""
    if not fit.converged or is_red(fit._assessment):
        said = (red, *fit.verdict_reasons) if fit.converged else (unconverged, *fit.warnings)
        warnings.warn(" ".join(said), RuntimeWarning, stacklevel=3)
    return fit


def value_table(values: Mapping[str, Value | Any], name: str) -> pd.DataFrame:
    rows = [[value.get(column) for column in VALUE_COLUMNS] for value in values.values()]
    return pd.DataFrame(rows, pd.Index(list(values), name=name), VALUE_COLUMNS, dtype=float)
