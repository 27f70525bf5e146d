"""The Python interface of the evaluations that refit a model."""

import json
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import pandas as pd

from stockstan import storage
from stockstan.api.fit import Fit
from stockstan.core.language import in_language
from stockstan.core.messages import HasMessages
from stockstan.engines.problem import sampler_overrides
from stockstan.errors import InputError
from stockstan.evaluation.plan import Wanted
from stockstan.evaluation.result import EvaluationResult
from stockstan.inputs.load import refuse_misplaced
from stockstan.report.evaluation.pages import last_word
from stockstan.report.notebook import evaluation_html
from stockstan.storage.files import json_bytes
from stockstan.workflows.batch import run_batch
from stockstan.workflows.bridge import run_bridge
from stockstan.workflows.evaluation import (
    Given,
    Session,
    compare_models,
    evaluate,
    names_of,
    open_sources,
    with_tables,
)
from stockstan.workflows.files import evaluation_json

Folder = str | PathLike[str]
Tables = Mapping[str, pd.DataFrame]
Subject = str | PathLike[str] | Mapping[str, Any] | Fit  # a config, a results folder or a fit


class Options(TypedDict, total=False):
    """As in `stockstan.fit`. `scheduler` is the address of a Dask scheduler."""

    overrides: Mapping[str, Any] | None
    engine: Literal["auto", "cmdstan", "embedded"] | None
    method: Literal["mcmc", "ml"] | None
    seed: int | None
    quick: bool
    cores: int | None
    scheduler: str | None
    progress: bool


class Evaluation(HasMessages):
    """The result of an evaluation, such as `retro`, `sensitivity`, `compare` or `bridge`."""

    def __init__(self, evaluation: EvaluationResult) -> None:
        super().__init__(evaluation.warnings, evaluation.notes)
        self._evaluation = evaluation
        if evaluation.red or not (evaluation.converged and evaluation.complete):
            warnings.warn(" ".join(self.warnings), RuntimeWarning, stacklevel=3)

    def __repr__(self) -> str:
        evaluation = self._evaluation
        methods = f" ({', '.join(evaluation.methods)})" if evaluation.methods else ""
        counts = f"{len(evaluation.fits)} fits{methods}, {len(self.warnings)} warnings"
        verdict = f". {found.text}" if (found := last_word(evaluation)) else ""
        return f"<Evaluation {evaluation.kind}: {counts}{verdict}>"

    def _repr_html_(self) -> str:
        fit = next(iter(self._evaluation.assessments.values()), None)
        with in_language(fit.stock.config.language if fit else "en"):
            return evaluation_html(self._evaluation)

    def summary(self) -> dict[str, Any]:
        """What the command's JSON file holds."""
        return dict(json.loads(json_bytes(evaluation_json(self._evaluation))))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the command's CSV files, by their names."""
        return {name: table.copy() for name, table in self._evaluation.tables.items()}


def retro(
    config: Subject,
    tables: Tables | None = None,
    *,
    peels: int = 5,
    hold: str | Sequence[str] = (),
    out: Folder | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Refit without the last years, for Mohn's rho and the skill of the hindcast.

    Args:
        config: A config, a results folder or a `Fit`.
        peels: The most years to take off.
        hold: Parameters to keep at the full fit's estimates. There is then no hindcast.
        out: A folder for the results and the report. An interrupted run resumes from it.
        tables, options: As in `stockstan.fit`, and the address of a Dask `scheduler`.

    >>> round(stockstan.retro(fit, peels=5).summary()["mohn_rho"]["ssb"], 2)
    -0.09
    """
    names = (hold,) if isinstance(hold, str) else tuple(hold)
    return Evaluation(_evaluate(config, tables, Wanted(peels=peels, hold=names), out, options))


def sensitivity(
    config: Subject,
    tables: Tables | None = None,
    *,
    out: Folder | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Refit under the config's scenarios and the built-in ones.

    Args:
        config, tables, out, options: As in `stockstan.retro`.

    >>> "low_m" in stockstan.sensitivity(fit).summary()["scenarios"]
    True
    """
    return Evaluation(_evaluate(config, tables, Wanted(sensitivity=True), out, options))


def self_test(
    config: Subject,
    tables: Tables | None = None,
    *,
    replicates: int = 20,
    out: Folder | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Refit data simulated from the fit: bias and interval coverage.

    Args:
        replicates: How many data sets to simulate.
        config, tables, out, options: As in `stockstan.retro`.

    >>> scores = stockstan.self_test(fit, replicates=3).tables["self_test"]
    """
    return Evaluation(_evaluate(config, tables, Wanted(replicates=replicates), out, options))


def profile(
    config: Subject,
    tables: Tables | None = None,
    *,
    over: str,
    values: Iterable[float] = (),
    out: Folder | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Show how well each series fits at each value of one quantity.

    Args:
        over: `M`, `scale` for the size of the stock, or the name of a parameter.
        values: The values to try. By default they lie around the estimate.
        config, tables, out, options: As in `stockstan.retro`.

    >>> table = stockstan.profile(fit, over="M", values=[0.1, 0.2, 0.3]).tables["profile"]
    >>> list(table.columns)
    ['value', 'component', 'log_likelihood']
    """
    wanted = Wanted(over=over, values=tuple(map(float, values)))
    return Evaluation(_evaluate(config, tables, wanted, out, options))


def compare(
    configs: Sequence[Subject] | Mapping[str, Subject],
    tables: Tables | Sequence[Tables | None] | None = None,
    *,
    peels: int = 5,
    out: Folder | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Put several models of one stock side by side.

    Args:
        configs: Configs, results folders or `Fit`s. A mapping gives them names.
        tables: DataFrames for every model, or a list with each model's own or None.
        peels, out, options: As in `stockstan.retro`. `peels=0` skips the retrospective.

    >>> models = {"BH": "configs/simulated_vpa_bh.yaml", "HS": "configs/simulated_vpa_hs.yaml"}
    >>> list(stockstan.compare(models, peels=0).tables["compare"]["name"])
    ['BH', 'HS']
    """
    subjects = list(configs.values()) if isinstance(configs, Mapping) else configs
    givens = givens_of(subjects, tables, options)
    names = list(map(str, configs)) if isinstance(configs, Mapping) else names_of(givens)
    opened = open_sources(givens, names, overrides_of(options))
    with session_for(out, options) as session:
        return Evaluation(compare_models(opened, peels, session))


def bridge(
    old: Subject,
    new: Subject,
    tables: Sequence[Tables | None] | None = None,
    *,
    out: Folder | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Go from last year's assessment to this year's, one change at a time.

    Args:
        old, new: Each a config, a results folder or a `Fit`, of the same stock.
        tables: A list of two: the DataFrames of each, or None for one whose data are in files.
        out, options: As in `stockstan.retro`. The options apply to both configs.

    >>> new = stockstan.fit("configs/red_seabream_vpa.yaml", overrides={"vpa.selectivity_years": 4})
    >>> list(stockstan.bridge(fit, new).tables["bridge"]["step"].unique())
    ['old', 'vpa.selectivity_years', 'new']
    """
    givens = givens_of([old, new], tables, options)
    first, last = open_sources(givens, ["old", "new"], overrides_of(options))
    with session_for(out, options) as session:
        return Evaluation(run_bridge(first, last, session))


def batch(
    configs: Sequence[Subject],
    tables: Sequence[Tables | None] | None = None,
    *,
    out: Folder,
    peels: int = 0,
    sensitivity: bool = False,
    replicates: int = 0,
    **options: Unpack[Options],
) -> Evaluation:
    """Fit many stocks, each into its own folder under `out`.

    Args:
        configs: Configs, results folders or `Fit`s.
        tables: A list with each stock's DataFrames, or None for one whose data are in files.
        peels, sensitivity, replicates: The evaluations to run on each stock.
        options: As in `stockstan.retro`.

    >>> len(stockstan.batch(["configs/red_seabream_vpa.yaml"], out="results/all").tables["batch"])
    1
    """
    several = isinstance(configs, Sequence) and len(configs) > 1
    if several and isinstance(tables, Mapping) and tables:
        raise InputError(
            "tables: the stocks of a batch have data of their own, so give a list with the tables "
            "of each config. For several models of the same data, use `stockstan.compare`."
        )
    givens = givens_of(configs, tables, options)
    wanted, overrides = (
        Wanted(peels or None, sensitivity, replicates or None),
        overrides_of(options),
    )
    with session_for(out, options) as session:
        return Evaluation(run_batch(givens, overrides, wanted, session))


def _evaluate(
    config: Subject, tables: Tables | None, wanted: Wanted, out: Folder | None, options: Options
) -> EvaluationResult:
    refuse_misplaced(config, tables)
    givens = givens_of([config], [tables], options)
    (source,) = open_sources(givens, ["fit"], overrides_of(options))
    with session_for(out, options) as session:
        return evaluate(source, wanted, session)


def givens_of(
    subjects: Sequence[Subject], tables: Tables | Sequence[Tables | None] | None, options: Options
) -> list[Given]:
    """Each subject with its tables: those of its place in a list, or else the same for all."""
    refuse_misplaced(subjects)
    if isinstance(subjects, str | PathLike | Mapping):
        raise TypeError("give a list of configs")
    subjects = list(subjects)
    each: Sequence[Any] = tables if isinstance(tables, list | tuple) else [tables] * len(subjects)
    for own in each:
        refuse_misplaced(None, own, options.get("overrides"))
    if len(each) != len(subjects):
        raise InputError(
            f"tables: the list has {len(each)} entries for {len(subjects)} configs. "
            "Give one for each, and None for a config that needs no tables."
        )
    return [
        with_tables(subject._assessment if isinstance(subject, Fit) else subject, own)
        for subject, own in zip(subjects, each, strict=True)
    ]


def overrides_of(options: Options) -> dict[str, Any]:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    sampler = options.get("engine"), options.get("seed"), options.get("quick", False)
    return {
        **(options.get("overrides") or {}),
        **sampler_overrides(*sampler, options.get("method")),
    }


@contextmanager
def session_for(out: Folder | None, options: Options) -> Iterator[Session]:
    def say(message: str) -> None:
        if options.get("progress", True):
            print(message, file=sys.stderr)

    with nullcontext() if out is None else storage.claim(Path(out).expanduser()) as folder:
        yield Session(folder, options.get("cores"), options.get("scheduler"), say)
