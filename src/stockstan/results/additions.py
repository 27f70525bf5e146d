"""What a fit's report takes from its folder: the advice, the evaluations and the language."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from stockstan.advice.abc import CatchAdvice
from stockstan.errors import ResultsWarning
from stockstan.language import Language
from stockstan.models.assessment import Assessment
from stockstan.report.assessment import Additions
from stockstan.report.page import REPORT, language_of
from stockstan.results.advice_files import ADVICE, PROJECTION, read_advice
from stockstan.storage.checksums import edited
from stockstan.storage.json_files import read_json

_EVALUATIONS = ("retro", "sensitivity", "self_test")


def language_for(asked: Language | None, *fits: Assessment, folder: Path | None = None) -> Language:
    """The command's choice; else a config's; else that of the report which `folder` has."""
    configs = [fit.stock.config for fit in fits]
    stated = [config.language for config in configs if "language" in config.model_fields_set]
    return asked or next(iter(stated), language_of(folder / REPORT) if folder else "en")


def additions(fit: Assessment, folders: Sequence[Path]) -> Additions:
    """Each is read from the first of the folders that has it. They must all be of this fit."""

    def home(name: str) -> Path | None:
        return next((folder for folder in folders if (folder / name).exists()), None)

    evaluations = {
        kind: content
        for kind in _EVALUATIONS
        if (folder := home(f"{kind}.json")) and (content := _evaluation(folder, kind))
    }
    folder = home(ADVICE)
    return Additions(_advice(fit, folder) if folder else None, evaluations)


def _advice(fit: Assessment, folder: Path) -> CatchAdvice | None:
    """Only the advice that was computed may stand in the report."""
    if changed := edited(folder, [ADVICE, PROJECTION]):
        _warn(folder, changed, "the projection", "the advice", "project")
        return None
    return read_advice(fit, folder)


def _evaluation(folder: Path, kind: str) -> dict[str, Any] | None:
    name = f"{kind}.json"
    if not edited(folder, [name]):
        with suppress(OSError, ValueError):
            return read_json(folder / name)
    _warn(folder, [name], "it was written", "its verdict", kind.replace("_", "-"))
    return None


def _warn(folder: Path, names: Sequence[str], when: str, what: str, command: str) -> None:
    message = (
        f"{folder}: {', '.join(names)}: edited after {when}, so the report leaves {what} out. "
        f"Run `stockstan {command}` on the folder again."
    )
    warnings.warn(message, ResultsWarning, stacklevel=2)
