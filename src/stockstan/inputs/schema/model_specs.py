"""What the rest of the package knows of each model, without loading it and Stan with it."""

from dataclasses import dataclass, replace

from stockstan.language import marked


@dataclass(frozen=True)
class ModelSpec:
    """The defaults are those of a method that does not follow a stock through time."""

    title: str
    package: str  # in `stockstan.models`
    dynamic: bool = False  # it can be projected and evaluated
    steps_a_year: int = 1
    by_age: bool = False  # it follows each age, from a catch at age
    # It fits each value of an index by age, with errors that may be known for only some of them.
    # A value that is not above 0 is then a missing one, as in ICES's files.
    state_space: bool = False
    mortality_only: bool = False  # it stops at total mortality, and gives no numbers of fish
    default_curve: str | None = None
    has_priors: bool = False
    has_prior_presets: bool = False
    fits_indices: bool = False
    fits_mean_weight: bool = False
    splits_landings: bool = False  # from discards, given the tables
    projection_keys: tuple[str, ...] = ()  # of those that only some models honour
    carries_deviation: bool = False  # that of known recruits, into later years
    stochastic_msy: bool = False  # its advice takes that MSY unless the config says otherwise
    mean_f_key: str | None = None  # the key that lists the ages of the F that it reports

    @property
    def monthly(self) -> bool:
        return self.steps_a_year > 1


_YDDM = ModelSpec(
    marked("Yearly delay-difference model"),
    "delay",
    dynamic=True,
    default_curve="beverton_holt",
    has_priors=True,
    has_prior_presets=True,
    fits_indices=True,
    fits_mean_weight=True,
)
MODEL_SPECS = {
    "yddm": _YDDM,
    "mddm": replace(_YDDM, title=marked("Monthly delay-difference model"), steps_a_year=12),
    "sam": ModelSpec(
        marked("State-space catch-at-age model"),
        "sam",
        dynamic=True,
        by_age=True,
        state_space=True,
        default_curve="random_walk",
        has_priors=True,
        fits_indices=True,
        splits_landings=True,
        projection_keys=("fishing", "weights"),
        mean_f_key="sam.mean_f_ages",
    ),
    "vpa": ModelSpec(
        marked("Virtual population analysis"),
        "vpa",
        dynamic=True,
        by_age=True,
        fits_indices=True,
        splits_landings=True,
        projection_keys=("weights", "recruitment_errors"),
        carries_deviation=True,
        stochastic_msy=True,
        mean_f_key="vpa.mean_f_ages",
    ),
    "catch_effort": ModelSpec(marked("Catch-and-effort method"), "catch_effort"),
    "catch_curve": ModelSpec(marked("Catch curve"), "simplified_cohort", mortality_only=True),
    "simplified_cohort": ModelSpec(marked("Simplified cohort method"), "simplified_cohort"),
    "mixed_stock": ModelSpec(
        marked("Mixed stock split by species"), "mixed_stock", fits_indices=True
    ),
    "delta_glm": ModelSpec(marked("CPUE standardisation by delta-GLM"), "delta_glm"),
}
# Stands for a name that is none of these, until the config's check refuses it.
UNKNOWN_MODEL = ModelSpec("", "")
