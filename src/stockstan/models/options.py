"""Find the config keys and tables that are set, and that the model does not read."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from stockstan.core.messages import Message, note, sentences, warning
from stockstan.inputs.config.fields import Section
from stockstan.inputs.config.model_specs import MODEL_SPECS, Keys, ModelSpec, Unread
from stockstan.inputs.config.schema import Config
from stockstan.inputs.config.shared_keys import PRESET
from stockstan.inputs.index_meaning import shared_power
from stockstan.inputs.stock import Stock

_DEPTH = 3  # of the longest key that a spec may name


@dataclass(frozen=True)
class _Setting:
    key: str  # as the config spells it
    names: frozenset[str]  # all that a spec may call it

    @classmethod
    def of(cls, key: str, value: object = None, form: str = "") -> "_Setting":
        parts = (form or key).split(".")
        sections = (".".join(parts[: n + 1]) for n in range(len(parts)))
        return cls(key, frozenset([*sections, f"{form or key}={value}"]))

    def among(self, keys: Keys) -> bool:
        return not self.names.isdisjoint(keys)


def is_set(config: Config, key: str) -> bool:
    """Whether a dotted key has another value than its default."""
    return config.at(key) != Config(model=config.model).at(key)


def unused_keys(stock: Stock, projecting: bool = False) -> list[Message]:
    """Refuse the keys whose user would expect another answer, and name the other unread ones.

    Only advice refuses those of `projection`, as they can be changed after a fit.
    """
    spec, settings = stock.config.spec, list(_settings(stock))
    given = {name for setting in settings for name in setting.names}
    found: dict[tuple[Unread, Keys], list[str]] = {}
    for setting in settings:
        if (rule := _rule_for(setting, spec, given)) is None:
            continue
        models = () if setting.among(spec.reads) else _models_with(setting, spec)
        if rule.refused and (projecting or "projection" not in setting.names):
            raise stock.config_error(setting.key, _refusal(stock.config.model, rule, models))
        found.setdefault((rule, models), []).append(setting.key)
    return [_note(keys, rule, models) for (rule, models), keys in found.items()]


def _settings(stock: Stock) -> Iterator[_Setting]:
    config = stock.config
    yield from (_Setting.of(f"data.{kind}") for kind in stock.tables)
    for key, value in _changed(config):
        if key not in ("data", "indices", "priors"):
            yield _Setting.of(key, value)
    for name, index in config.indices.items():
        for key, value in _changed(index):
            yield _Setting.of(f"indices.{name}.{key}", value, f"indices.*.{key}")
    for name, prior in config.priors.items():
        yield _Setting.of(f"priors.{name}", prior, "" if name == PRESET else "priors.*")


def _changed(section: Section, depth: int = _DEPTH) -> Iterator[tuple[str, object]]:
    """The dotted keys that differ from their defaults."""
    for name, value in section:
        if value == type(section).model_fields[name].get_default(call_default_factory=True):
            continue
        if isinstance(value, Section) and depth > 1:
            yield from ((f"{name}.{key}", inner) for key, inner in _changed(value, depth - 1))
        else:
            yield name, value


def _rule_for(setting: _Setting, spec: ModelSpec, given: set[str]) -> Unread | None:
    """Why a setting has no effect; None if it has one."""
    rules = [rule for rule in spec.unread if setting.among(rule.keys)]
    if not setting.among(spec.reads):
        return next((rule for rule in rules if not (rule.when or rule.unless)), Unread(()))
    met = (rule for rule in rules if given.issuperset(rule.when) and given.isdisjoint(rule.unless))
    return next((rule for rule in met if rule.when or rule.unless), None)


def _models_with(setting: _Setting, own: ModelSpec) -> Keys:
    """Those that read a setting: the models of the same kind, if there are any."""
    names = tuple(name for name, spec in MODEL_SPECS.items() if setting.among(spec.reads))
    return tuple(name for name in names if MODEL_SPECS[name].dynamic == own.dynamic) or names


def _refusal(model: str, rule: Unread, models: Keys) -> str:
    if rule.unless:
        return f"this needs {' or '.join(_spelt(rule.unless))}"
    if rule.when:
        return f"this is not used with {' and '.join(_spelt(rule.when))}; keep one"
    others = " or ".join(f"`model: {name}`" for name in models)
    causes = (f"{model} does not have this", rule.reason, f"remove this key, or use {others}")
    return "; ".join(filter(None, causes))


def _note(keys: list[str], rule: Unread, models: Keys) -> Message:
    fields: dict[str, object] = {"keys": keys, "settings": _spelt(rule.unless or rule.when)}
    if rule.unless:
        return note("unused_key", "Without {settings}, the answer ignores {keys}.", **fields)
    if rule.when:
        return note("unused_key", "With {settings}, the answer ignores {keys}.", **fields)
    fields = {"keys": keys, "models": models}
    said = note("unused_key", "This model does not use {keys}, which is for {models}.", **fields)
    return sentences(said, Message(rule.reason, {}) if rule.reason else None)


def _spelt(keys: Keys) -> list[str]:
    return [f"`{key.replace('=', ': ')}`" for key in keys]


def idle_breaks(stock: Stock, rows: pd.DataFrame) -> Iterator[Message]:
    """`rows` are the observations that are fitted."""
    for name, years in rows.groupby("index", sort=False)["year"]:
        breaks = stock.index(str(name)).catchability_breaks
        if idle := [year for year in breaks if not years.min() < year <= years.max()]:
            yield note(
                "idle_break",
                "Index {index}: a catchability break needs values on both sides, so these have no "
                "effect: {years}.",
                index=name,
                years=idle,
            )


def lone_powers(stock: Stock, rows: pd.DataFrame) -> Iterator[Message]:
    groups = {name: shared_power(stock.index(name)) for name in rows["index"].unique()}
    for name, group in groups.items():
        if group is not None and [*groups.values()].count(group) == 1:
            yield warning(
                "lone_power",
                "Index {index}: its power is estimated, as `{group}` is read as the name of a "
                "group, which has no other index. Write a number to fix it.",
                index=name,
                group=group,
            )
