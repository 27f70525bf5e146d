"""The Python interface of the closed-loop evaluation."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Unpack

from stockstan.api.evaluation import (
    Evaluation,
    Folder,
    Options,
    Subject,
    Tables,
    givens_of,
    overrides_of,
    session_for,
)
from stockstan.workflows.mse import open_closed_loop, run_closed_loop


def mse(
    config: Subject | Sequence[Subject],
    tables: Tables | Sequence[Tables | None] | None = None,
    *,
    procedures: str | PathLike[str] | None = None,
    weights: Sequence[float] | None = None,
    out: Folder | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Test management procedures in a closed loop, with a fit as the truth.

    Args:
        config: The truth: a config, a results folder or a `Fit`, or a list of them to pool.
        tables: DataFrames for the truth's config, or a list with those of each.
        procedures: A YAML file whose `mse` section is used, in place of the first truth's own.
        weights: Those of a pool's fits, in order. They are equal if left out.
        out, options: As in `stockstan.retro`. `overrides` may set `mse` for a finished fit too.

    >>> simple = {"assessment": "last_known"}
    >>> trial = {"years": 3, "replicates": 4, "procedures": {"simple": simple}}
    >>> list(stockstan.mse(fit, overrides={"mse": trial}).tables["mse"]["statistic"][:3])
    ['risk', 'p_above_target', 'mean_catch']
    """
    givens = givens_of(config if isinstance(config, list | tuple) else [config], tables, options)  # type: ignore[list-item]
    path = None if procedures is None else Path(procedures)
    asked = open_closed_loop(givens, overrides_of(options), weights, path)
    with session_for(out, options) as session:
        return Evaluation(run_closed_loop(asked, session, options.get("progress", True)))
