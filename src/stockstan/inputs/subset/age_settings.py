"""The config's lists, groups and ranges of ages, once the oldest ages are pooled."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.messages import note, warning
from stockstan.inputs.config.fields import Section, Span
from stockstan.inputs.subset.edit import Edit

_LISTS = (
    *("biology.natural_mortality", "biology.maturity"),
    *("vpa.selectivity", "vpa.ridge_weights", "reference_points.selectivity"),
)
# Each names an age that must stay apart from the plus group; the offset lets it be the group.
_SINGLE_AGES = {"catch_curve.last_age": 0, "mixed_stock.from_age": 1}


def edit_settings(edit: Edit, ages: list[int], catch: pd.Series) -> None:
    """`ages` are those before pooling, and `catch` is the total of each age that is pooled."""
    plus = int(catch.index[0])
    _check_single_ages(edit, plus)
    _warn_of_mean_f(edit, plus)
    changes = dict([*_lists(edit, ages, catch), *_spans(edit, plus, ages[-1])])
    for key, value in changes.items():
        edit.set(key, value)
    if changes:
        keys = [f"`{key}`" for key in changes]
        edit.said.append(note("pooled_settings", "The ages are also pooled in {keys}.", keys=keys))


def _check_single_ages(edit: Edit, plus: int) -> None:
    for key, offset in _SINGLE_AGES.items():
        if (age := edit.stock.config.at(key)) is not None and age >= plus + offset:
            message = f"age {age} is inside the plus group, {plus}+, of `data.plus_age`"
            raise edit.stock.config_error(key, message)


def _warn_of_mean_f(edit: Edit, plus: int) -> None:
    """An F that was adopted for the mean over other ages is another F."""
    config = edit.stock.config
    if (key := config.spec.mean_f_key) is None:
        return
    span = config.at(key)
    lost = span is None or span.open_from is not None or span.named[-1:] > (plus,)
    if lost and (span is not None or config.at("projection.rule.f_target.value")):
        edit.said.append(
            warning(
                "mean_f_pooled",
                "Mean F now ends at {plus}+, so it is not the F of the whole tables, nor of values "
                "that were adopted for them. To confirm its ages, give `{key}` up to {plus}.",
                plus=plus,
                key=key,
            )
        )


def _lists(edit: Edit, ages: list[int], catch: pd.Series) -> Iterator[tuple[str, list[float]]]:
    """A list that is already as short as the new ages is left as it is."""
    config, apart = edit.stock.config, len(ages) - len(catch)
    lists = {key: config.at(key) for key in _LISTS}
    lists |= {f"projection.weights.{year}": x for year, x in config.projection.weights.items()}
    for key, values in lists.items():
        if not isinstance(values, tuple) or not apart + 1 < len(values) <= len(ages):
            continue
        if key == "biology.natural_mortality" and len(values) < len(ages):
            continue  # a slip, which the model refuses
        older = np.pad(values, (0, len(ages) - len(values)), mode="edge")[apart:]
        mean = np.clip(np.average(older, weights=catch), older.min(), older.max())
        # The last of the ridge's weights is about the plus group as such, and not about its fish.
        yield key, [*values[:apart], float(older[-1] if key == "vpa.ridge_weights" else mean)]


def _spans(edit: Edit, plus: int, oldest: int) -> Iterator[tuple[str, Any]]:
    config = edit.stock.config
    sections: dict[str, Section] = {"sam": config.sam, "vpa": config.vpa}
    sections |= {f"indices.{name}": config.indices[name] for name in edit.values.get("indices", ())}
    for path, section in sections.items():
        for name, value in section:
            key = f"{path}.{name}"
            if name == "ages" and value is not None:
                _check_coverage(edit, path.removeprefix("indices."), value, plus, oldest)
            if not name.endswith(("ages", "groups")) or value in (None, "each"):
                continue
            spans = value.values() if isinstance(value, Mapping) else value
            named = [
                age
                for span in ([value] if isinstance(value, Span) else spans)
                for age in span.named
            ]
            # An age that the tables never had is a slip, and stays for the model to refuse.
            if plus < max(named, default=plus) <= oldest:
                yield key, _pooled_setting(edit, key, value, plus)


def _clipped(value: Any, plus: int) -> Any:
    """Without the ages past `plus`, and the groups that have no other; as a config has it."""
    if isinstance(value, Span):
        opens = value.open_from is not None and value.open_from <= plus
        span = Span(tuple(a for a in value.listed if a <= plus), value.open_from if opens else None)
        return [span.to_yaml()] if span.named == (0,) and not opens else span.to_yaml()
    if isinstance(value, Mapping):
        return {name: kept for name, span in value.items() if (kept := _clipped(span, plus))}
    return [kept for span in value if (kept := _clipped(span, plus))]


def _pooled_setting(edit: Edit, key: str, value: Any, plus: int) -> Any:
    """With no age left, groups go back to their default. A range would then mean all ages."""
    kept = _clipped(value, plus) or None
    if kept is None and key.endswith((".ages", ".mean_f_ages")):
        message = f"all its ages are inside the plus group, {plus}+, of `data.plus_age`"
        raise edit.stock.config_error(key, message)
    return kept


def _check_coverage(edit: Edit, name: str, span: Span, plus: int, oldest: int) -> None:
    """An index of several ages together can measure the whole plus group, or none of it."""
    rows = edit.tables["indices"]
    covered = {age in span for age in range(plus, oldest + 1)}
    if len(covered) > 1 and rows.loc[rows["index"] == name, "age"].isna().all():
        raise edit.stock.config_error(
            f"indices.{name}.ages",
            f"it covers only a part of the plus group, {plus}+, of `data.plus_age`. Change its "
            "ages, leave it out with `series`, or choose an older plus group",
        )
