"""A stock while it is being cut."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Self

import pandas as pd

from stockstan.core.messages import Message
from stockstan.inputs.config.draft import Draft, split_key
from stockstan.inputs.stock import Stock


@dataclass
class Edit:
    stock: Stock  # as it was
    tables: dict[str, pd.DataFrame]
    values: dict[str, Any]  # of the config
    said: list[Message] = field(default_factory=list)

    @classmethod
    def of(cls, stock: Stock) -> Self:
        return cls(stock, dict(stock.tables), Draft.from_config(stock.config, "").values)

    def set(self, key: str, value: Any) -> None:
        """Replace a dotted key that the config gives. None restores its default."""
        *path, name = split_key(key)
        section = reduce(dict.__getitem__, path, self.values)
        section[name] = value
