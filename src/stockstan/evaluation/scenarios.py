"""The scenarios of a sensitivity analysis: the config's own, and those every stock gets."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from stockstan import models
from stockstan.advice.simulations import dynamic_model
from stockstan.errors import InputError
from stockstan.evaluation.execution.keys import stock_key
from stockstan.evaluation.peels import usable
from stockstan.evaluation.result import BASE
from stockstan.inputs.load import with_overrides
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, cause_of, note, phrase, verbatim
from stockstan.models.peel import without_indices, without_mean_weight

Overrides = Mapping[str, Any]


@dataclass(frozen=True)
class Scenario:
    label: Message
    stock: Stock
    overrides: Overrides

    @property
    def name(self) -> str:
        """What the files call it."""
        return str(self.label)


def scenarios(stock: Stock) -> tuple[list[Scenario], list[Message]]:
    """The scenarios, and a note on each built-in one that is not among them.

    A scenario of the config that cannot be fitted is an error.
    """
    chosen = [_configured(stock, name) for name in stock.config.sensitivity]
    seen = {stock_key(s.stock): s.label for s in chosen} | {stock_key(stock): phrase(BASE)}
    notes = []
    for name, overrides, build in _built_in(stock):
        try:
            changed = build()
            models.check(changed)
        except InputError as error:
            why = cause_of(error)
            notes.append(
                note(
                    "skipped_scenario",
                    '"{name}" does not apply to this stock: {why}',
                    name=name,
                    why=why,
                )
            )
            continue
        if same := seen.get(stock_key(changed)):
            notes.append(
                note("same_scenario", '"{name}" is the same as "{same}".', name=name, same=same)
            )
            continue
        taken = str(name) in stock.config.sensitivity
        label = phrase("{scenario} (built in)", scenario=name) if taken else name
        seen[stock_key(changed)] = label
        chosen.append(Scenario(label, changed, overrides))
    return chosen, notes


def _configured(stock: Stock, name: str) -> Scenario:
    if name == BASE:
        raise stock.config_error(f"sensitivity.{name}", "this names the unchanged fit; rename it")
    overrides = stock.config.sensitivity[name]
    try:
        if stock.folder is None and any(key.split(".")[0] == "data" for key in overrides):
            raise InputError("it names a data file, which saved results lack; give the config")
        changed = with_overrides(stock, overrides)
        models.check(changed)
        dynamic_model(changed)
    except InputError as error:
        raise stock.config_error(f"sensitivity.{name}", str(error)) from None
    return Scenario(verbatim(name), changed, overrides)


def _built_in(stock: Stock) -> Iterator[tuple[Message, Overrides, Callable[[], Stock]]]:
    scale = stock.config.biology.natural_mortality_scale
    settings = {
        "M -30%": {"biology.natural_mortality_scale": 0.7 * scale},
        "M +30%": {"biology.natural_mortality_scale": 1.3 * scale},
        **dynamic_model(stock).scenarios(stock),
    }
    for name, overrides in settings.items():
        yield phrase(name), overrides, partial(with_overrides, stock, overrides)
    for index in usable(stock)["index"].unique():
        yield phrase("without {index}", index=index), {}, partial(without_indices, stock, [index])
    if stock.fits_mean_weight:
        yield phrase("no mean weights"), {}, partial(without_mean_weight, stock)
