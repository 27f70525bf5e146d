"""The procedures of a config, read and checked before any work is done."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan import models
from stockstan.advice.simulations import check_advice, first_ruled_year, last_catch_year
from stockstan.core.messages import Message, led_by, note, notes_and_warnings
from stockstan.errors import InputError
from stockstan.evaluation.closed_loop import feeding
from stockstan.evaluation.closed_loop.truth import check_truth
from stockstan.evaluation.jobs import portable
from stockstan.inputs.config.model_specs import MODEL_SPECS
from stockstan.inputs.config.mse_keys import LAST_KNOWN, RULE_KEYS, SELF, TRUTH, Mse, Procedure
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import did_you_mean, listing
from stockstan.models.data_limited.index_rule.data import chosen_index
from stockstan.models.peel import without_indices

MOST_YEARS = 5_000_000  # of all replicates, trials and procedures; each keeps a few numbers
MOST_REFITS = {"mcmc": 100_000, "other": 1_000_000}  # a few days of one core, at the least
_RB_INTERVAL = 2
_INHERITED = {"rule", "known_catches"}  # of `projection`
_FOR_EVERY_FIT = ("sampler.engine", "sampler.seed")  # of a command's options


@dataclass(frozen=True)
class Planned:
    """A procedure with its stock, if it works from data."""

    name: str
    keys: Procedure
    stock: Stock | None = None

    @property
    def interval(self) -> int:
        holds = self.stock is not None and self.stock.config.index_rule.rule == "ices_rb"
        return self.keys.interval or (_RB_INTERVAL if holds else 1)

    @property
    def trusts_advice(self) -> bool:
        return self.keys.interim == "last_advice"

    @property
    def refits(self) -> bool:
        return self.stock is not None and self.stock.config.spec.dynamic

    @property
    def samples(self) -> bool:
        config = self.stock and self.stock.config
        return bool(config and config.spec.has_priors and config.sampler.method == "mcmc")


class Plan:
    """Making one checks all its input, so that no mistake shows only after hours of refits."""

    def __init__(
        self, truths: Sequence[Stock], settings: Mse, folder: Path, overrides: Mapping[str, Any]
    ) -> None:
        """The paths of procedures start from `folder`. `overrides` are the command's."""
        self.settings, self._lead, self._folder = settings, truths[0], folder
        self._shared = {key: overrides[key] for key in _FOR_EVERY_FIT if key in overrides}
        self.messages: list[Message] = []
        for truth in truths:
            check_advice(truth)
            check_truth(truth, last_catch_year(truth) + 1)
        if not settings.procedures:
            message = "name at least one, as in `perfect: {assessment: truth}`"
            raise self._lead.config_error("mse.procedures", message)
        start = last_catch_year(self._lead) + 1
        first = first_ruled_year(self._lead, start)
        self.years = range(first, first + settings.years)
        self.procedures = [self._planned(*item, truths) for item in settings.procedures.items()]
        self._check_settings(truths)
        self._check_size()
        for truth in truths:
            self.check_feeds(
                truth, feeding.planned_rows(feeding.real_rows(truth), start, self.years)
            )

    def check_feeds(self, truth: Stock, planned: pd.DataFrame) -> None:
        for one in self.procedures:
            with self.about(one.name):
                said = feeding.check_feed(one.stock, truth, planned) if one.stock else ()
                self.messages += [led_by(one.name, message) for message in said]

    def assessments(self, one: Planned) -> int:
        """How many a procedure makes in all."""
        each = len(self.years[:: one.interval])
        return each * len(self.settings.trials) * self.settings.replicates

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        """Name the procedure in an error."""
        try:
            yield
        except InputError as error:
            raise self._lead.config_error(f"mse.procedures.{name}", str(error)) from None

    def _planned(self, name: str, keys: Procedure, truths: Sequence[Stock]) -> Planned:
        with self.about(name):
            if not keys.has_config:
                for truth in truths:
                    check_advice(with_overrides(truth, keys.set))
                return Planned(name, keys)
            stock = _with_indices(self._stock_of(keys, truths), keys.indices)
            said = [*stock.warnings, *models.check(stock)]
            if stock.config.spec.dynamic:
                check_advice(stock)
            else:
                stock = _with_indices(stock, [chosen_index(stock)])
            if keys.assessment != SELF:
                self.messages += [led_by(name, one) for one in notes_and_warnings(said)[1]]
            return Planned(name, keys, portable(stock))

    def _stock_of(self, keys: Procedure, truths: Sequence[Stock]) -> Stock:
        of_rule = {key: x for key, x in keys.set.items() if f"{key}.".startswith(RULE_KEYS)}
        others = {key: x for key, x in keys.set.items() if key not in of_rule}
        given, overrides = keys.assessment, {**self._shared, **others}
        if isinstance(given, dict):
            stock = self._inline(given, overrides, truths)
        elif given == SELF:
            stock = with_overrides(self._lead, overrides) if overrides else self._lead
        elif (path := self._folder / Path(str(given)).expanduser()).is_file():
            stock = read_stock(path, overrides=overrides)
        else:
            words = did_you_mean(str(given), [TRUTH, LAST_KNOWN, SELF])
            raise InputError(f"there is no config `{given}`.{words}")
        _check_model(stock, truths)
        inherits = stock.config.spec.dynamic and given != SELF
        changes = {**(self._from_the_truth(stock) if inherits else {}), **of_rule}
        return with_overrides(stock, changes) if changes else stock

    def _inline(
        self, given: Mapping[str, Any], overrides: Mapping[str, Any], truths: Sequence[Stock]
    ) -> Stock:
        """Without `data` it has the truth's tables, as far as its model reads them."""
        lead = self._lead
        own = lead.config.model_dump(mode="json", exclude_unset=True)
        values = {"units": lead.config.units.model_dump(exclude_none=True), **given}
        bare = read_stock({key: values[key] for key in ("model", "units")})
        _check_model(bare, truths)
        spec, tables = bare.config.spec, feeding.with_total_catch(lead).tables
        tables = {kind: x for kind, x in tables.items() if f"data.{kind}" in spec.reads}
        if "data" in given:
            tables = {}
        elif spec.dynamic:
            values = {key: own[key] for key in ("indices", "biology") if key in own} | values
        elif "indices" in tables:
            tables["indices"] = lead.observations()
        sources = {kind: lead.source_of(kind) for kind in tables}
        empty = replace(bare, tables=tables, table_sources=sources, folder=self._folder)
        return with_overrides(replace(empty, source="assessment"), {**values, **overrides})

    def _from_the_truth(self, stock: Stock) -> dict[str, Any]:
        """The rule and the known catches, unless the procedure's config has its own."""
        lead, own = self._lead.config, stock.config
        values = lead.model_dump(mode="json", exclude_unset=True)
        keys = (lead.projection.model_fields_set - own.projection.model_fields_set) & _INHERITED
        taken = {f"projection.{key}": values["projection"][key] for key in sorted(keys)}
        if "rule" in keys and lead.projection.rule.is_ices and own.reference_points.ices is None:
            taken["reference_points.ices"] = values["reference_points"]["ices"]
        return taken

    def _check_settings(self, truths: Sequence[Stock]) -> None:
        settings, error = self.settings, self._lead.config_error
        if settings.risk_from is not None and settings.risk_from not in self.years:
            message = f"is not a year of the advice, {self.years[0]} to {self.years[-1]}"
            raise error("mse.risk_from", message)
        for one in self.procedures:
            if one.trusts_advice and not (one.refits or one.keys.assessment == LAST_KNOWN):
                message = "only `last_known` and a model's refit project that year; remove this key"
                raise error(f"mse.procedures.{one.name}.interim", message)
        exact = not all(truth.config.spec.has_priors for truth in truths)  # as a VPA's catch is
        if settings.catch_cv and not exact:
            message = "this truth has its own error of the catch; remove this key"
            raise error("mse.catch_cv", message)
        if exact and not settings.catch_cv and any(one.stock for one in self.procedures):
            self.messages.append(_EXACT_CATCH)

    def _check_size(self) -> None:
        settings, error = self.settings, self._lead.config_error
        fewer = "Ask for fewer replicates, years, trials or procedures, or a longer `interval`"
        years = settings.replicates * settings.years * len(settings.trials) * len(self.procedures)
        if years > MOST_YEARS:
            raise error(
                "mse", f"{years:,} simulated years are over the limit of {MOST_YEARS:,}. {fewer}"
            )
        for kind, most in MOST_REFITS.items():
            own = [one for one in self.procedures if one.refits and one.samples == (kind == "mcmc")]
            if (count := sum(map(self.assessments, own))) > most:
                what = "refits by MCMC" if kind == "mcmc" else "refits"
                raise error("mse", f"{count:,} {what} are over the limit of {most:,}. {fewer}")


_EXACT_CATCH = note(
    "exact_catch", "The simulated catch at age has no error, as `mse.catch_cv` is not set."
)


def _check_model(stock: Stock, truths: Sequence[Stock]) -> None:
    spec, model = stock.config.spec, stock.config.model
    if not spec.dynamic and "index_rule" not in spec.reads:
        known = ", ".join(name for name, one in MODEL_SPECS.items() if one.dynamic)
        raise InputError(f"`model: {model}` gives no catch advice; use {known} or index_rule")
    for truth in truths:
        if spec.by_age and not truth.config.spec.by_age:
            raise InputError(
                f"{model} needs a catch at age, and a {truth.config.model} truth has no ages to "
                "give one. Use a VPA or SAM as the truth, or another procedure"
            )


def _with_indices(stock: Stock, names: Sequence[str] | None) -> Stock:
    if names is None:
        return stock
    for name in (name for name in names if name not in stock.index_names):
        known = listing(stock.index_names, most=20)
        raise InputError(f"indices: it has no index `{name}`; its indices are {known}")
    return without_indices(stock, set(stock.index_names) - set(names))
