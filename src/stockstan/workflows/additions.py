"""What a fit's report takes from its folder: the advice and the language."""

import warnings
from pathlib import Path
from typing import get_args

from stockstan.advice.abc import CatchAdvice
from stockstan.errors import InputError, ResultsWarning
from stockstan.language import Language
from stockstan.models.assessment import Assessment
from stockstan.report.page import REPORT, language_of
from stockstan.storage.checksums import edited
from stockstan.workflows.advice_files import ADVICE, PROJECTION, read_advice


def language_for(asked: Language | None, *fits: Assessment, folder: Path | None = None) -> Language:
    """The command's choice; else a config's; else that of the report which `folder` has."""
    if asked not in (None, *get_args(Language)):
        raise InputError(f'language: {asked!r} is not known; use "en" or "ja"')
    configs = [fit.stock.config for fit in fits]
    stated = [config.language for config in configs if "language" in config.model_fields_set]
    return asked or next(iter(stated), language_of(folder / REPORT) if folder else "en")


def saved_advice(fit: Assessment, folder: Path) -> CatchAdvice | None:
    """Only the advice that was computed may stand in the report."""
    if changed := edited(folder, [ADVICE, PROJECTION]):
        message = (
            f"{folder}: {', '.join(changed)}: edited after the projection, so the report leaves "
            "the advice out. Run `stockstan project` on the folder again."
        )
        warnings.warn(message, ResultsWarning, stacklevel=2)
        return None
    return read_advice(fit, folder) if (folder / ADVICE).exists() else None
