"""What the rest of the package knows of each model, without loading it and Stan with it.

A key is dotted, and stands for all below it. `data.catch` is a table, `indices.*.power` an option
of every index, and `sampler.method=ml` one value of a key.
"""

from dataclasses import dataclass, replace
from functools import partial

from stockstan.core.language import marked

Keys = tuple[str, ...]


@dataclass(frozen=True)
class Unread:
    """Keys without effect. They get a note, or are refused if a user would expect another answer.

    Without a condition this is about keys that the model does not read at all.
    """

    keys: Keys
    reason: str = ""
    when: Keys = ()  # all of these are set
    unless: Keys = ()  # any of these is set
    refused: bool = False


@dataclass(frozen=True)
class ModelSpec:
    """The defaults are those of a method that does not follow a stock through time."""

    title: str
    package: str  # in `stockstan.models`
    reads: Keys = ()
    unread: tuple[Unread, ...] = ()  # the first that fits a key holds; any other key gets a note
    dynamic: bool = False  # it can be projected and evaluated
    mortality_only: bool = False  # it stops at total mortality, and gives no numbers of fish
    is_rule: bool = False  # its answer is the catch advice itself, with nothing to project
    steps_a_year: int = 1
    by_age: bool = False  # it follows each age, from a catch at age
    # It fits each value of an index by age, with errors that may be known for only some of them.
    # A value that is not above 0 is then a missing one, as in ICES's files.
    state_space: bool = False
    default_curve: str | None = None
    carries_deviation: bool = False  # that of known recruits, into later years
    stochastic_msy: bool = False  # its advice takes that MSY unless the config says otherwise
    mean_f_key: str | None = None  # the key that lists the ages of the F that it reports

    @property
    def monthly(self) -> bool:
        return self.steps_a_year > 1

    @property
    def fits_indices(self) -> bool:
        return "data.indices" in self.reads

    @property
    def has_priors(self) -> bool:
        return "priors.*" in self.reads

    @property
    def has_prior_presets(self) -> bool:
        return "priors.preset" in self.reads


def _in(section: str, names: str) -> Keys:
    return tuple(f"{section}.{name}" for name in names.split())


_refused = partial(Unread, refused=True)

_EVERY_MODEL = ("name", "model", "language", "units", "indices.*.label")
_M = _in("biology", "natural_mortality natural_mortality_scale")
_MCMC = _in("sampler", "chains iterations warmup thin target_accept quick")
_LONG_RUN = _in("reference_points", "stochastic_years stochastic_runs")
_BY_MONTH = _in("biology", "recruitment_age_months maturity_by_month growth.weights_by_month")
_EXPLOITABLE = "indices.*.measures=exploitable_biomass"
_THROUGH_TIME = (
    *(*_EVERY_MODEL, *_M, "biology.recruitment_age", "biology.maturity", "sampler.seed"),
    *_in("indices.*", "ages exclude_years catchability_breaks power sd_group"),
    *_in("indices.*", "measures=biomass measures=numbers measures=ssb"),
    *_in("recruitment", "curve=beverton_holt curve=hockey_stick"),
    *(_EXPLOITABLE, "data.indices", "reference_points.years", "reference_points.spr"),
)
_ADVICE = (
    *("reference_points.msy", *_LONG_RUN, "fishing.next_year_catch", "sensitivity", "mse"),
    *_in("projection", "years runs first_year current_f_years rule betas beta_goal catches"),
    *_in("projection", "options recruits known_recruits known_catches known_f"),
    *_in("projection", "hatchery_years hatchery_recruits last_advice last_tac"),
)
_BAYESIAN = (*_MCMC, "sampler.engine", "priors.*", "data.index_se", "data.index_cv")
_DELAY = (
    *(*_THROUGH_TIME, *_ADVICE, *_BAYESIAN, "priors.preset", "fishing.selectivity"),
    *("data.catch", "data.mean_weight", "data.covariates", "indices.*.covariates", "index_rule"),
    *_in("biology.growth", "weights von_bertalanffy omega rho w0"),
    *_in("simulation", "years index_years ssb0 steepness break_point fishing_mortality power"),
    *_in("simulation", "sigma_r sigma_c sigma_f sigma_index sigma_catch_at_age sigma_survival"),
    *_in("simulation", "recruitment_correlation index_correlation covariate_effects"),
    *_in("simulation", "sigma_weight weight_correlation"),
)
_BY_AGE = (
    *(*_THROUGH_TIME, "indices.*.time_of_year", "data.plus_age"),
    *_in("recruitment", "fixed curve=ricker curve=bent_hockey_stick"),
    *_in("data", "catch_at_age biology weight_at_age catch_weight_at_age maturity_at_age"),
    *_in("data", "natural_mortality_at_age f_before_spawning m_before_spawning"),
    *_in("data", "landed_share_at_age landings_weight_at_age"),
    *_in("reference_points", "selectivity kobe"),
)
_VPA_FIT = (
    *(*_BY_AGE, "vpa", "data.hatchery", "indices.*.weight"),
    *_in("recruitment", "loss autocorrelation years"),
)
_CATCH_CURVE = (
    *(*_EVERY_MODEL, "catch_curve", "data.plus_age"),
    *_in("data", "age_length_key length_frequency age_composition catch_numbers catch_at_age"),
)
_ONLY_SAM = (
    *("sampler.method=ml", "sampler.jitter", "recruitment.curve=constant", "recruitment.breaks"),
    *_in("data", "index_precision catch_se catch_precision"),
    *_in("sam", "configuration f_groups unfished_ages catch_correlation"),
    *_in("sam", "catch_correlation_groups catch_variance_link_groups"),
    *_in("indices.*", "measures=catch correlation correlation_groups power_groups plus_group"),
    *_in("indices.*", "variance_link_groups catchability_group"),
)

_UNREAD_THROUGH_TIME = (
    Unread(("projection.hatchery_years",), unless=("data.hatchery",)),
    Unread(("projection.hatchery_years",), when=("projection.hatchery_recruits",)),
    Unread(_LONG_RUN, when=("reference_points.msy=deterministic",)),
    _refused(("data.hatchery",), "it does not tell hatchery fish from wild ones"),
    _refused((*_ONLY_SAM, "indices", "recruitment", "reference_points", "projection")),
    _refused(("fishing.selectivity", "data.index_se", "data.index_cv")),
)
_UNREAD_DELAY = (
    Unread(("simulation.steepness",), when=("recruitment.curve=hockey_stick",)),
    Unread(("simulation.break_point",), unless=("recruitment.curve=hockey_stick",)),
    Unread(("indices.*.months",), marked("`time_of_year` moves an index later in the year.")),
    _refused(("indices.*.time_of_year",), "it times an index by its `months`"),
    _refused(_BY_MONTH, "give the value by year"),
    _refused(("recruitment.curve",), "it has beverton_holt or hockey_stick"),
    _refused(("recruitment.autocorrelation",), "it takes `priors.recruitment_correlation`"),
    _refused(("recruitment.fixed",), "fix a parameter under `priors`, as `sigma_r: {fixed: 0.5}`"),
    _refused(("reference_points.selectivity",), "it takes `fishing.selectivity`"),
    _refused(("reference_points.ices",), "ICES's points need numbers and F at age"),
    *_UNREAD_THROUGH_TIME,
)
_OF_MSY = ("reference_points.kobe", "reference_points.msy", *_LONG_RUN)
_UNREAD_BY_AGE = (Unread(_OF_MSY, unless=("recruitment.curve",)), *_UNREAD_THROUGH_TIME)
_UNREAD_SAM = (
    Unread((*_MCMC, "sampler.engine=cmdstan"), when=("sampler.method=ml",)),
    Unread(("sampler.jitter",), unless=("sampler.method=ml",)),
    *(Unread(_OF_MSY, when=(f"recruitment.curve={x}",)) for x in ("random_walk", "constant")),
    _refused(("projection.fishing",), when=("reference_points.selectivity",)),
    _refused(("priors.preset=general",), "it scales its own priors to the data"),
    _refused(("biology.growth",), "it takes weights from data.weight_at_age or data.biology"),
    _refused(("indices.*.catchability_months",), "give each season as its own index"),
    _refused((*_BY_MONTH, "biology.recruitment_month"), "it has yearly steps"),
    *_UNREAD_BY_AGE,
)
_SELECTIVITY = ("vpa.terminal_f=recent_selectivity", "vpa.ridge_towards=recent_selectivity")
_UNREAD_VPA = (
    Unread(("data.catch",), marked("Its catch is catch at age times weight.")),
    Unread(_in("indices.*", "sd_groups=each catchability_groups=each")),
    Unread(_in("recruitment", "loss autocorrelation fixed"), unless=("recruitment.curve",)),
    Unread(_in("vpa", "ridge_towards ridge_weights"), unless=("vpa.ridge",)),
    Unread(("vpa.selectivity_scale",), unless=("data.indices",)),
    Unread(
        ("vpa.selectivity_scale",), when=("vpa.terminal_f",), unless=(*_SELECTIVITY, _EXPLOITABLE)
    ),
    _refused(("vpa.selectivity",), unless=("vpa.terminal_f=fixed_selectivity",)),
    _refused(("vpa.last_recruits",), when=("vpa.terminal_f=by_age",)),
    _refused(("projection.residual_years",), unless=("projection.recruitment_errors",)),
    _refused(("projection.block_years",), unless=("projection.recruitment_errors=backward",)),
    _refused(("projection.recruits",), when=("projection.recruitment_errors",)),
    _refused(("indices.*.months",), "give `time_of_year`, from 0 to 1"),
    *_UNREAD_BY_AGE,
)
_UNREAD_DATA_LIMITED = (_refused((*_ONLY_SAM, "indices.*.weight", _EXPLOITABLE)),)
_UNREAD_CATCH_CURVE = (
    Unread(("data.length_frequency",), unless=("data.age_length_key",)),
    Unread(("data.age_composition",), when=("data.age_length_key",)),
    Unread(("data.catch_at_age",), when=("data.catch_numbers", "data.age_length_key")),
    Unread(("data.catch_at_age",), when=("data.catch_numbers", "data.age_composition")),
    *_UNREAD_DATA_LIMITED,
)
_UNREAD_INDEX_RULE = (
    Unread(("projection.runs",)),
    _refused(("projection",), "its settings are under `index_rule`"),
    _refused(
        _in("indices.*", "catchability_breaks power covariates ages"), "it takes the index as it is"
    ),
    *_UNREAD_DATA_LIMITED,
)

_YDDM = ModelSpec(
    marked("Yearly delay-difference model"),
    "delay",
    reads=(*_DELAY, "indices.*.time_of_year"),
    unread=_UNREAD_DELAY,
    dynamic=True,
    default_curve="beverton_holt",
)
MODEL_SPECS = {
    "yddm": _YDDM,
    "mddm": replace(
        _YDDM,
        title=marked("Monthly delay-difference model"),
        reads=(
            *(*_DELAY, *_BY_MONTH, "biology.recruitment_month"),
            *_in("indices.*", "months catchability_months"),
            *_in("fishing", "yearly_catch season_varies_from monthly_shares"),
            *_in("simulation", "monthly_catch_from sigma_season"),
        ),
        steps_a_year=12,
    ),
    "sam": ModelSpec(
        marked("State-space catch-at-age model"),
        "sam",
        reads=(
            *(*_BY_AGE, *_ADVICE, *_BAYESIAN, *_ONLY_SAM, "sam", "recruitment.curve"),
            *_in("indices.*", "months sd_groups catchability_groups"),
            *(*_in("projection", "fishing weights"), "reference_points.ices"),
        ),
        unread=_UNREAD_SAM,
        dynamic=True,
        by_age=True,
        state_space=True,
        default_curve="random_walk",
        mean_f_key="sam.mean_f_ages",
    ),
    "vpa": ModelSpec(
        marked("Virtual population analysis"),
        "vpa",
        reads=(
            *(*_VPA_FIT, *_ADVICE, "reference_points.ices"),
            *_in("projection", "weights recruitment_errors residual_years block_years"),
        ),
        unread=_UNREAD_VPA,
        dynamic=True,
        by_age=True,
        carries_deviation=True,
        stochastic_msy=True,
        mean_f_key="vpa.mean_f_ages",
    ),
    "catch_effort": ModelSpec(
        marked("Catch-and-effort method"),
        "data_limited.catch_effort",
        reads=(
            *(*_EVERY_MODEL, *_M, "catch_effort", "data.catch_effort", "sampler.seed"),
            *_in("biology", "recruitment_age growth"),
        ),
        unread=_UNREAD_DATA_LIMITED,
    ),
    "catch_curve": ModelSpec(
        marked("Catch curve"),
        "data_limited.catch_curve",
        reads=_CATCH_CURVE,
        unread=_UNREAD_CATCH_CURVE,
        mortality_only=True,
    ),
    "simplified_cohort": ModelSpec(
        marked("Simplified cohort method"),
        "data_limited.catch_curve",
        reads=(*_CATCH_CURVE, *_M, "simplified_cohort"),
        unread=_UNREAD_CATCH_CURVE,
    ),
    "mixed_stock": ModelSpec(
        marked("Mixed stock split by species"),
        "data_limited.mixed_stock",
        reads=(
            *(*_CATCH_CURVE, *_VPA_FIT, "simplified_cohort", "mixed_stock"),
            *_in("data", "species_share species_share_at_age earlier_estimates"),
        ),
        unread=(
            _refused(("indices.*.weight", _EXPLOITABLE), unless=("data.catch_at_age",)),
            Unread(("vpa", "indices", "data.indices"), unless=("data.catch_at_age",)),
            *_UNREAD_DATA_LIMITED,
        ),
    ),
    "delta_glm": ModelSpec(
        marked("CPUE standardisation by delta-GLM"),
        "data_limited.delta_glm",
        reads=(*_EVERY_MODEL, "delta_glm", "data.logbook", "sampler.seed"),
        unread=_UNREAD_DATA_LIMITED,
    ),
    "index_rule": ModelSpec(
        marked("Index rule"),
        "data_limited.index_rule",
        reads=(
            *(*_EVERY_MODEL, "index_rule", "data.catch", "data.indices"),
            "indices.*.exclude_years",
        ),
        unread=_UNREAD_INDEX_RULE,
        is_rule=True,
    ),
}
# Stands for a name that is none of these, until the config's check refuses it.
UNKNOWN_MODEL = ModelSpec("", "")
