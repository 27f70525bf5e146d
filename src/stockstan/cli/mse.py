"""`stockstan mse`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stockstan.cli.commands import Weights, weights_of
from stockstan.cli.evaluation import Scheduler, conclude, session_for
from stockstan.cli.options import Fitting, OutOption, expanded, with_fitting

_TRUTHS = "The truth: a YAML file or a results folder. Several are pooled."
_PROCEDURES = "Take the `mse` section from this YAML file, and not from the first truth."


@with_fitting
def mse(
    configs: Annotated[list[Path], Argument(metavar="CONFIG...", help=_TRUTHS)],
    fitting: Fitting,
    replicates: Annotated[
        int | None, Option("--replicates", metavar="N", help="In place of mse.replicates.")
    ] = None,
    procedures: Annotated[
        Path | None, Option("--procedures", metavar="FILE", help=_PROCEDURES)
    ] = None,
    weights: Weights = None,
    out: OutOption = None,
    scheduler: Scheduler = None,
) -> None:
    """Test management procedures in a closed loop: their risk and catch."""
    from stockstan.workflows.evaluation import owners_of
    from stockstan.workflows.mse import open_closed_loop, run_closed_loop

    configs = expanded(configs)
    overrides = fitting.overrides() | ({} if replicates is None else {"mse.replicates": replicates})
    asked = open_closed_loop(configs, overrides, weights_of(weights), procedures)
    owners = owners_of(configs, [source.stock for source in asked.sources])
    # Not the config's own folder, which is for its fit.
    stem = (procedures or configs[0]).stem.removesuffix("mse").strip("_-")
    with session_for(out, f"{stem}_mse".lstrip("_"), owners, fitting, scheduler) as session:
        evaluation = run_closed_loop(asked, session)
    conclude(evaluation, session)
