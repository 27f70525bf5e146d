"""Settings that differ from a config's: how they read, and the advice that they give."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import yaml

from stockstan.advice.abc import abc_of
from stockstan.inputs.load import with_overrides
from stockstan.models.assessment import Assessment
from stockstan.storage.files import json_bytes

Overrides = Mapping[str, Any]

_AFTER_THE_FIT = (
    *("projection.", "reference_points.", "fishing.next_year_catch."),
    *("sampler.seed.", "vpa.project_bootstrap."),
)


def needs_no_fit(key: str) -> bool:
    """Whether a finished fit can give advice under another value of this dotted key."""
    return f"{key}.".startswith(_AFTER_THE_FIT)


def inline_yaml(value: Any) -> str:
    """A value on one line, as a config would have it."""
    value = json.loads(json_bytes(value))
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=math.inf)
    return text.strip()[1:-1]


@dataclass(frozen=True)
class Abc:
    """The extract of a refit: its catch advice under these settings, as one row."""

    rule: Overrides

    @property
    def key(self) -> str:
        return f"abc {json.dumps(self.rule, sort_keys=True)}"

    def __call__(self, fit: Assessment) -> pd.DataFrame:
        if self.rule:
            fit = replace(fit, stock=with_overrides(fit.stock, self.rule))
        year, value = abc_of(fit)
        return pd.DataFrame([value], dtype=float).assign(year=year)
