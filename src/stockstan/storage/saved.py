"""Save and load an Assessment, with the copies of its inputs that people and scenarios read.

Loading reads `summary.json`, `fit.json` and `posterior.nc`. The CSV files and `inputs/` are for
people, so opening and saving one of them in a spreadsheet cannot change a loaded fit.
"""

import platform
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

import xarray as xr

from stockstan.checks.verdict import Verdict, judge
from stockstan.core.formats import without_folders
from stockstan.core.messages import decoded, encoded
from stockstan.errors import InputError, ResultsWarning
from stockstan.inputs.config.draft import names_data, split_key
from stockstan.inputs.config.yaml_text import parse_yaml
from stockstan.inputs.write import write_csv, write_stock
from stockstan.models.assessment import Assessment
from stockstan.storage import files, migrate, stocks
from stockstan.storage.folder import NEEDED, edited, settled, verify

_CONFIG = "inputs/config.yaml"
_SCENARIO_TABLE = re.compile(r"scenario_\d+_\w+\.csv")


def warn_of_edits(folder: Path) -> None:
    """Whoever edits an input expects it to count."""
    paths = sorted((folder / "inputs").glob("*")) if files.is_direct(folder, "inputs") else []
    names = [f"inputs/{path.name}" for path in paths]
    if changed := edited(folder, [name for name in names if files.is_own_file(folder, name)]):
        message = (
            f"{folder}: {', '.join(changed)}: edited after the fit, and the edit is not used. "
            f"To use it, give {folder / _CONFIG} in place of the folder."
        )
        warnings.warn(message, ResultsWarning, stacklevel=2)


def self_contained(stock: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    """An encoded stock whose scenarios read the folder's own tables, never the originals.

    If those are not as they were saved it gets no folder, and so can read no file at all.
    """
    if not any(map(names_data, stock["config"].get("sensitivity", {}).values())):
        return stock
    try:
        config = {**stock["config"], **_saved_files(folder)}
    except (InputError, OSError, ValueError, LookupError, TypeError, AttributeError):
        return {**stock, "folder": None}
    return {**stock, "config": config, "folder": str(folder.resolve() / "inputs")}


def _saved_files(folder: Path) -> dict[str, Any]:
    """The two sections of the saved config that name files."""
    _require_intact(folder, _CONFIG)
    config = parse_yaml((folder / _CONFIG).read_text(encoding="utf-8"), _CONFIG).value
    if any(name != f"{kind}.csv" for kind, name in config["data"].items()):
        raise ValueError("the tables are not the folder's own")
    for overrides in config["sensitivity"].values():
        for key, name in overrides.items():
            if split_key(key)[0] == "data" and name is not None:
                if not _SCENARIO_TABLE.fullmatch(name):
                    raise ValueError(f"{name} was not saved")
                _require_intact(folder, f"inputs/{name}")
    return {"data": config["data"], "sensitivity": config["sensitivity"]}


def _require_intact(folder: Path, name: str) -> None:
    if not files.is_own_file(folder, name) or edited(folder, [name]):
        raise ValueError(f"{name} is not as it was saved")


FORMAT = 1
_AFTER_THE_FIT = ("name", "projection.", "reference_points.", "vpa.project_bootstrap")
_DIAGNOSTICS = ("max_rhat", "min_ess_bulk", "divergences", "sampling_seconds", "draws")
PACKAGES = ("stockstan", "stanli", "cmdstanpy", "numpy", "scipy", "pandas")
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError)


def save_assessment(
    assessment: Assessment,
    folder: Path,
    verdict: Verdict | None = None,
    status: Mapping[str, Any] | None = None,
) -> None:
    """Write everything but the report. `Folder.writing` makes this safe in a user's folder."""
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(assessment.timeseries, folder / "timeseries.csv")
    for name, table in assessment.tables.items():
        (folder / "tables").mkdir(exist_ok=True)
        write_csv(table, folder / "tables" / f"{name}.csv")
    write_stock(stocks.with_preset_named(assessment.stock), folder / "inputs")
    if assessment.draws is not None:
        # Through memory, because HDF5 can crash the process when a disk fills under it.
        # Python 3.12.1 crashes too, if a traceback keeps that memory's view: so release it.
        content = assessment.draws.to_netcdf(engine="h5netcdf")
        with content, (folder / "posterior.nc").open("wb") as file:
            file.write(content)
    (folder / "fit.json").write_bytes(_exact(assessment))
    files.write_json({**summary(assessment, verdict), **(status or {})}, folder / "summary.json")


def holds(folder: Path, assessment: Assessment) -> bool:
    """Whether the folder's fit is whole, and has the same inputs and results as this one."""
    try:
        verify(folder)
        if _exact(assessment) == (folder / "fit.json").read_bytes():
            return True
        return _exact(_in_english(assessment)) == _exact(_in_english(_read(folder)))
    except (InputError, *_DAMAGE):
        return False


def _in_english(assessment: Assessment) -> Assessment:
    """The language of its report does not make a fit another fit."""
    config = assessment.stock.config.model_copy(update={"language": "en"})
    return replace(assessment, stock=replace(assessment.stock, config=config))


def holds_estimates(folder: Path, assessment: Assessment) -> bool:
    """Whether the folder's fit differs at most in settings that no estimate depends on."""
    try:
        return _estimates(assessment) == _estimates(_read(folder))
    except (InputError, *_DAMAGE):
        return False


def _estimates(fit: Assessment) -> bytes:
    settings = stocks.resolved_settings(fit.stock)
    fitted = {key: value for key, value in settings.items() if not key.startswith(_AFTER_THE_FIT)}
    tables = [stocks.encode_frame(table) for table in (*fit.stock.tables.values(), fit.timeseries)]
    return files.json_bytes([fitted, tables, fit.parameters])


def summary(assessment: Assessment, verdict: Verdict | None = None) -> dict[str, Any]:
    """The contents of `summary.json`."""
    config, verdict = assessment.stock.config, verdict or judge(assessment)
    versions = {name: metadata.version(name) for name in PACKAGES}
    return {
        "format": FORMAT,
        "name": config.name,
        "model": config.model,
        "method": assessment.method,
        "engine": assessment.engine,
        "converged": bool(assessment.converged),
        "verdict": verdict.colour,
        "verdict_reasons": list(map(str, verdict.reasons)),
        "warnings": list(map(str, assessment.warnings)),
        "notes": list(map(str, assessment.notes)),
        "messages": encoded(assessment.warnings, assessment.notes),
        "units": config.units.model_dump(),
        "diagnostics": {**dict.fromkeys(_DIAGNOSTICS), **assessment.diagnostics},
        "parameters": assessment.parameters,
        "reference_points": assessment.reference_points,
        "probabilities": assessment.probabilities,
        "forecast": assessment.forecast,
        "scale": assessment.scale,
        "seed": config.sampler.seed,
        "input_hashes": without_folders(assessment.stock.hashes),
        "versions": {**versions, "python": platform.python_version()},
    }


def _exact(assessment: Assessment) -> bytes:
    exact = {
        "stock": stocks.encode_stock(assessment.stock),
        "settings": stocks.resolved_settings(assessment.stock),
        "timeseries": stocks.encode_frame(assessment.timeseries),
        "tables": {name: stocks.encode_frame(table) for name, table in assessment.tables.items()},
        "diagnostics": list(assessment.diagnostics),
        "has_draws": assessment.draws is not None,
    }
    return files.json_bytes(exact, indent=None)


def load_assessment(folder: Path) -> Assessment:
    """Read saved results whole. No file stays open."""
    with settled(folder):
        files.refuse_links(folder, NEEDED)
        if not (folder / "summary.json").is_file():
            raise InputError(
                f"{folder}: no summary.json here. Give the folder that `stockstan fit` wrote."
            )
        try:
            assessment = _read(folder)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{folder}: these results are damaged or incomplete ({error}). Restore them from "
                f"a copy, or fit again from {folder / 'inputs' / 'config.yaml'}."
            ) from error
        warn_of_edits(folder)
        return assessment


def _read(folder: Path) -> Assessment:
    head = migrate.current_summary(files.read_json(folder / "summary.json"))
    if head["format"] != FORMAT:
        raise InputError(
            f"{folder / 'summary.json'}: format {head['format']} comes from a later stockstan; "
            f"this one reads format {FORMAT}. Upgrade stockstan."
        )
    verify(folder)
    exact = migrate.current_fit(files.read_json(folder / "fit.json"))
    tables = {name: stocks.decode_frame(table) for name, table in exact["tables"].items()}
    stock = stocks.decode_stock(self_contained(exact["stock"], folder))
    return Assessment(
        stock=migrate.as_fitted(stock, exact["settings"], tables),
        timeseries=stocks.decode_frame(exact["timeseries"]),
        parameters=head["parameters"],
        reference_points=head["reference_points"],
        forecast=head["forecast"],
        probabilities=head["probabilities"],
        scale=head["scale"],
        tables=tables,
        draws=_read_draws(folder / "posterior.nc") if exact["has_draws"] else None,
        engine=head["engine"],
        converged=head["converged"],
        diagnostics={name: head["diagnostics"][name] for name in exact["diagnostics"]},
        warnings=decoded(head["messages"], "warning"),
        notes=decoded(head["messages"], "note"),
    )


def _read_draws(path: Path) -> xr.DataTree:
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return tree.load()
