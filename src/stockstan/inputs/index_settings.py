"""What the tables themselves say of their indices, where the config does not say otherwise."""

from collections.abc import Mapping
from typing import Any

from stockstan.inputs.index_meaning import SET_TIMINGS, timing_of
from stockstan.inputs.reading import Reading
from stockstan.inputs.schema import Config
from stockstan.inputs.schema.common import Index
from stockstan.inputs.stock import Stock

_SET_TIME = {"ssb": "at spawning", "catch": "over the year", "exploitable_biomass": "at mid-year"}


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
        reading.notes.append(
            f"{reading.survey_file}: {name} has a negative age, so it measures biomass unless its "
            "`measures` in the config says `ssb`."
        )
    if "months" in given:
        found.pop("time_of_year", None)
    elif "time_of_year" in found and _has_own_time(index, settings):
        # The format demands a time of every fleet, so here it is often a placeholder.
        time = found.pop("time_of_year")
        remedy = " Give its `time_of_year` to change that." if index.measures == "ssb" else ""
        reading.notes.append(
            f"{reading.survey_file}: {name} measures {index.measures} "
            f"{_SET_TIME[str(index.measures)]}, and not at this file's time, {time:g}.{remedy}"
        )
    return found


def _has_own_time(index: Index, settings: Config) -> bool:
    return index.measures == "ssb" or timing_of(settings.model, index) in SET_TIMINGS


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
    start = f"{source}: index {name} at age {age}+"
    if age not in fitted:
        return {}
    if settings.spec.state_space and age == max(fitted) and index.plus_group is not False:
        reading.notes.append(f"{start} is fitted to that age and all older fish.")
        return {"plus_group": True}
    remedy = (
        "For all older fish, it must be the index's oldest age, with `plus_group: true`."
        if settings.spec.state_space
        else "Unless it is the catch's plus group too, give it as an index of its own, with "
        f"`measures: numbers` and `ages: {age}+`."
    )
    reading.notes.append(f"{start} is fitted to that one age, and not to older fish. {remedy}")
    return {}


def retimed_notes(before: Stock, after: Config) -> list[str]:
    """Once loaded, survey.dat's time cannot be told from the config's, so it is left as it is."""
    notes = []
    for name, index in after.indices.items() if "lowestoft" in after.data else ():
        old = before.index(name)
        moved = _has_own_time(index, after) != _has_own_time(old, after)
        if moved and index.time_of_year == old.time_of_year and index.months is None:
            time = "the default" if old.time_of_year is None else f"{old.time_of_year:g}"
            notes.append(
                f"Index {name} now measures {index.measures or 'its default'}, but its "
                f"`time_of_year` is still {time}. Set that too: null is spawning time for SSB."
            )
    return notes
