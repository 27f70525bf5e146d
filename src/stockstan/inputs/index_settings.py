"""What the tables themselves say of their indices, where the config does not say otherwise."""

from collections.abc import Iterator, Mapping
from typing import Any

from stockstan.inputs.index_meaning import SET_TIMINGS, timing_of
from stockstan.inputs.places import located
from stockstan.inputs.reading import Reading
from stockstan.inputs.schema import Config
from stockstan.inputs.schema.common import Index
from stockstan.inputs.stock import Stock
from stockstan.language import marked
from stockstan.messages import Message, note, phrase

_SET_TIME = {
    "ssb": marked(
        "{name} measures ssb at spawning, and not at this file's time, {time:g}. Give its "
        "`time_of_year` to change that."
    ),
    "catch": marked("{name} measures catch over the year, and not at this file's time, {time:g}."),
    "exploitable_biomass": marked(
        "{name} measures exploitable_biomass at mid-year, and not at this file's time, {time:g}."
    ),
}


def from_tables(settings: Config, reading: Reading, spelt: Mapping[str, str]) -> dict[str, Any]:
    """Dotted keys to set. `spelt` has the config's spelling of each index in the tables."""
    overrides: dict[str, Any] = {}
    for own, name in spelt.items():
        index = settings.indices.get(name, Index())
        found: dict[str, Any] = {}
        if own in reading.index_settings:
            found |= _survey(own, index, settings, reading)
        if own in reading.plus_groups:
            found |= _plus_group(own, index, settings, reading)
        overrides |= {f"indices.{name}.{key}": value for key, value in found.items()}
    return overrides


def _survey(name: str, index: Index, settings: Config, reading: Reading) -> dict[str, Any]:
    stated, given = reading.index_settings[name], index.model_fields_set
    found = {key: value for key, value in stated.items() if key not in given}
    if "measures" in found:
        said = note(
            "survey_without_ages",
            "{name} has a negative age, so it measures biomass unless its `measures` in the config "
            "says `ssb`.",
            name=name,
        )
        reading.notes.append(located(reading.survey_file, said))
    if "months" in given:
        found.pop("time_of_year", None)
    elif "time_of_year" in found and _has_own_time(index, settings):
        # The format demands a time of every fleet, so here it is often a placeholder.
        said = phrase(_SET_TIME[str(index.measures)], name=name, time=found.pop("time_of_year"))
        reading.notes.append(located(reading.survey_file, said.as_("note", "survey_time")))
    return found


def _has_own_time(index: Index, settings: Config) -> bool:
    return index.measures == "ssb" or timing_of(settings.spec, index) in SET_TIMINGS


def _plus_group(name: str, index: Index, settings: Config, reading: Reading) -> dict[str, Any]:
    """`plus_group` is about the oldest age that is fitted, which must be the one so marked."""
    (source, age), table = reading.plus_groups[name], reading.tables["indices"]
    catch = reading.tables.get("catch_at_age")
    if catch is not None and age >= catch.columns[-1]:
        return {}
    rows = table[(table["index"] == name) & (table["value"] > 0)]
    fitted = {
        own
        for year, own in zip(rows["year"], rows["age"], strict=True)
        if year not in index.exclude_years and (index.ages is None or own in index.ages)
    }
    if age not in fitted:
        return {}
    if settings.spec.state_space and age == max(fitted) and index.plus_group is not False:
        said = note(
            "index_plus_group",
            "index {name} at age {age}+ is fitted to that age and all older fish.",
            name=name,
            age=age,
        )
        reading.notes.append(located(source, said))
        return {"plus_group": True}
    said = note(
        "index_one_age",
        "index {name} at age {age}+ is fitted to that one age, and not to older fish.",
        name=name,
        age=age,
    )
    remedy = (
        phrase("For all older fish, it must be the index's oldest age, with `plus_group: true`.")
        if settings.spec.state_space
        else phrase(
            "Unless it is the catch's plus group too, give it as an index of its own, with "
            "`measures: numbers` and `ages: {age}+`.",
            age=age,
        )
    )
    reading.notes.append(located(source, said, remedy))
    return {}


def retimed_notes(before: Stock, after: Config) -> Iterator[Message]:
    """Once loaded, survey.dat's time cannot be told from the config's, so it is left as it is."""
    for name, index in after.indices.items() if "lowestoft" in after.data else ():
        old = before.index(name)
        moved = _has_own_time(index, after) != _has_own_time(old, after)
        if moved and index.time_of_year == old.time_of_year and index.months is None:
            yield note(
                "time_kept",
                "Index {name} now measures {measures}, but its `time_of_year` is still {time:g}. "
                "Set that too: null is spawning time for SSB.",
                name=name,
                measures=index.measures or phrase("its default"),
                time=phrase("the default") if old.time_of_year is None else old.time_of_year,
            )
