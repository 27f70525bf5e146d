"""Config sections for reference points and catch advice."""

from itertools import combinations
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from stockstan.inputs.config.fields import ByAge, OneOrMore, Section, SpanField, Text, parse_span

MAX_BETA = 5

Percent = Annotated[float, Field(gt=0, lt=100)]
Beta = Annotated[float, Field(ge=0, le=MAX_BETA)]
MeanF = Annotated[float, Field(ge=0, le=10)]

AdoptedF = Annotated[float, Field(gt=0, le=10)]
IcesCurve = Literal["ricker", "hockey_stick", "beverton_holt"]

# Those of ICES's points that are given as numbers must rise along each of these rows.
_IN_ORDER = (
    ("blim", "bpa", "btrigger"),
    ("f_msy_lower", "f_msy", "f_msy_upper", "f_lim"),
    ("f_pa", "f_lim"),
)


class IcesPoints(Section):
    """ICES's reference points: adopted numbers, or how to simulate them."""

    blim: PositiveFloat | Literal["break_point"] | None = None  # None: the break point
    sigma_ssb: float = Field(0.2, ge=0, le=1)
    bpa: PositiveFloat | None = None  # None: from Blim and `sigma_ssb`
    btrigger: PositiveFloat | Literal["bpa", "percentile"] = "bpa"
    f_msy: AdoptedF | None = None  # with it, nothing is simulated
    f_msy_lower: AdoptedF | None = None
    f_msy_upper: AdoptedF | None = None
    f_pa: AdoptedF | None = None
    f_lim: AdoptedF | None = None
    curves: Annotated[tuple[IcesCurve, ...], OneOrMore, Field(min_length=1)] = (
        "ricker",
        "hockey_stick",
        "beverton_holt",
    )
    runs: int = Field(1000, ge=10, le=10_000)
    recruitment_years: SpanField | None = None  # None: `recruitment.years`, or all with a catch
    biology_years: SpanField | None = None  # None: the last ten with a catch
    selectivity_years: SpanField | None = None
    f_cv: float = Field(0.212, ge=0, le=1)
    f_phi: float = Field(0.423, ge=0, le=0.95)

    @pydantic.model_validator(mode="after")
    def _adopted_together(self) -> Self:
        """An adopted Fmsy does not go with points from a new simulation."""
        given = [k for k in ("f_msy_lower", "f_msy_upper", "f_pa", "f_lim") if getattr(self, k)]
        if self.f_msy is None and given:
            raise ValueError(f"an adopted `{given[0]}` needs the adopted `f_msy` too")
        if self.f_msy is not None and self.blim is None:
            raise ValueError("there is no Blim: give the adopted `blim`, or `blim: break_point`")
        if self.f_msy is not None and self.btrigger == "percentile":
            raise ValueError("with an adopted `f_msy`, give `btrigger` as a number or as `bpa`")
        return self

    @pydantic.model_validator(mode="after")
    def _in_order(self) -> Self:
        for row in _IN_ORDER:
            numbers = [key for key in row if isinstance(getattr(self, key), float)]
            for low, high in combinations(numbers, 2):
                if getattr(self, low) > getattr(self, high):
                    raise ValueError(f"`{low}` must not be above `{high}`")
        return self


class ReferencePoints(Section):
    selectivity: tuple[NonNegativeFloat, ...] | None = Field(None, min_length=1)
    years: PositiveInt = 3  # the recent years that give the selectivity and the biology
    spr: tuple[Percent, ...] = Field((30.0, 40.0), max_length=20)
    kobe: Literal["yearly_selectivity", "spr"] = "yearly_selectivity"
    # For advice. Left out: stochastic for a VPA, and wherever the deterministic one does not hold.
    msy: Literal["deterministic", "stochastic"] | None = None
    stochastic_years: int = Field(200, ge=20, le=1000)
    stochastic_runs: int = Field(2000, ge=10, le=20_000)
    ices: IcesPoints | None = None


class FTarget(Section):
    """An F other than Fmsy: of a %SPR, of the greatest yield of some ages, or a number."""

    spr: Percent | None = None
    yield_of_ages: SpanField | None = None
    value: float | None = Field(None, gt=0, le=10)

    @pydantic.model_validator(mode="after")
    def _one_form(self) -> Self:
        return self.require_one("give a number, or `spr` with a percentage, or `yield_of_ages`")


class SsbLevel(Section):
    """An SSB: of a percentage of MSY, of the greatest yield of some ages, or a number."""

    percent_of_msy: float | None = Field(None, gt=0, le=100)
    yield_of_ages: SpanField | None = None
    value: NonNegativeFloat | None = None

    @pydantic.model_validator(mode="after")
    def _one_form(self) -> Self:
        keys = "`percent_of_msy` with a percentage, or `yield_of_ages`"
        return self.require_one(f"give a number, or {keys}")


class KnownRecruits(Section):
    """A year's recruits, hatchery fish included, and the log deviation that later years carry."""

    value: PositiveFloat
    deviation: float | None = Field(None, gt=-10, lt=10)  # None: that of the wild fish among them


def _bare_number(given: Any) -> Any:
    return given if given is None or isinstance(given, dict | Section) else {"value": given}


def _not_by_year(instead: str) -> BeforeValidator:
    def check(given: Any) -> Any:
        if isinstance(given, dict):
            raise ValueError(f"values by year go under `{instead}`")
        return given

    return BeforeValidator(check)


Level = Annotated[SsbLevel, BeforeValidator(_bare_number)]
Known = Annotated[KnownRecruits, BeforeValidator(_bare_number)]


class CatchChange(Section):
    """How far, in percent, the rule's catch may move from that of the year before."""

    down: float | None = Field(None, ge=0, le=100)
    up: NonNegativeFloat | None = None
    years: SpanField | None = None  # None: all under the rule

    @pydantic.model_validator(mode="after")
    def _some_limit(self) -> Self:
        if self.down is None and self.up is None:
            raise ValueError("give `down`, `up` or both, in percent")
        return self


class Rule(Section):
    """FRA's rule. ICES's has no settings here: it takes `reference_points.ices`."""

    kind: Literal["fra", "ices"] = "fra"  # `rule: ices` is short for `rule: {kind: ices}`
    f_target: Annotated[FTarget | None, BeforeValidator(_bare_number)] = None  # None: Fmsy
    ssb_target: Level = SsbLevel(percent_of_msy=100)
    ssb_limit: Level = SsbLevel(percent_of_msy=60)
    ssb_ban: Level = SsbLevel(percent_of_msy=10)
    beta: Annotated[Beta, _not_by_year("projection.rule.beta_by_year")] = 0.8
    beta_by_year: dict[int, Beta] = Field(default_factory=dict)
    catch_change: CatchChange | None = None

    @pydantic.model_validator(mode="after")
    def _ban_below_limit(self) -> Self:
        for form in ("value", "percent_of_msy"):
            ban, limit = getattr(self.ssb_ban, form), getattr(self.ssb_limit, form)
            if ban is not None and limit is not None and ban > limit:
                raise ValueError("`ssb_ban` must not be above `ssb_limit`")
        return self

    @pydantic.model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        for key, field in type(self).model_fields.items() if self.is_ices else ():
            if key != "kind" and getattr(self, key) != field.get_default(call_default_factory=True):
                raise ValueError(
                    f"`{key}` belongs to FRA's rule. ICES's takes its values from "
                    "`reference_points.ices`"
                )
        return self

    @property
    def is_ices(self) -> bool:
        return self.kind == "ices"


def _named_rule(given: Any) -> Any:
    if isinstance(given, dict | Section):
        return given
    if not isinstance(given, str) or given.casefold() not in ("fra", "ices"):
        raise ValueError("give `ices`, or the keys of FRA's rule, as in `{beta: 0.8}`")
    return {"kind": given.casefold()}


class CatchOption(Section):
    """One way to fish the advice year."""

    f: MeanF | None = None
    f_multiplier: float | None = Field(None, ge=0, le=100)
    catch: NonNegativeFloat | None = None
    next_ssb: PositiveFloat | None = None

    @pydantic.model_validator(mode="after")
    def _one_target(self) -> Self:
        return self.require_one("give one of `f`, `f_multiplier`, `catch` and `next_ssb`")


class ResampledRecruits(Section):
    resample: SpanField


def _model_or_years(given: Any) -> Any:
    """One message, where pydantic would give one for each side of the union."""
    if given is None or given == "model" or isinstance(given, ResampledRecruits):
        return given
    if not isinstance(given, dict) or set(given) != {"resample"}:
        raise ValueError("give `model`, or the years to draw from, as `{resample: 2008-2017}`")
    return ResampledRecruits(resample=parse_span(given["resample"]))


class BetaGoal(Section):
    """The chance, in percent, with which SSB must be above a level in a year."""

    year: int
    percent: float = Field(50, gt=0, le=100)
    above: Literal["ssb_target", "ssb_limit", "ssb_ban", "ssb_msy"] = "ssb_target"


class Projection(Section):
    years: int = Field(12, ge=1, le=200)
    runs: int | None = Field(None, ge=1, le=100_000)  # None: a run a draw, or 10,000 for a VPA
    first_year: int | None = None  # of the rule, and so of the ABC; None: two after the last catch
    current_f_years: PositiveInt = 3
    rule: Annotated[Rule, BeforeValidator(_named_rule)] = Field(default_factory=Rule)
    # Of the year before the advice, which is compared with them.
    last_advice: NonNegativeFloat | None = None
    last_tac: NonNegativeFloat | None = None
    betas: tuple[Beta, ...] = Field(tuple(n / 10 for n in range(10, -1, -1)), max_length=50)
    beta_goal: BetaGoal | None = None
    catches: Annotated[
        tuple[NonNegativeFloat, ...], Field(max_length=50), _not_by_year("projection.known_catches")
    ] = ()
    hatchery_years: PositiveInt = 5
    hatchery_recruits: NonNegativeFloat | None = None
    known_recruits: dict[int, Known] = Field(default_factory=dict)
    known_catches: dict[int, NonNegativeFloat] = Field(default_factory=dict)
    known_f: dict[int, MeanF] = Field(default_factory=dict)
    weights: dict[int, ByAge] = Field(default_factory=dict)
    fishing: Literal["mean_pattern", "random_walk"] = "mean_pattern"
    # Left out: by the fitted model, but a random walk's are resampled from recent years.
    recruits: Annotated[
        ResampledRecruits | Literal["model"] | None, BeforeValidator(_model_or_years)
    ] = None
    recruitment_errors: Literal["lognormal", "resample", "backward"] = "lognormal"
    residual_years: SpanField | None = None  # None: `recruitment.years`
    block_years: PositiveInt = 5
    options: dict[Text, CatchOption] = Field(default_factory=dict, max_length=50)
