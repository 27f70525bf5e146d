"""Do the data set the size of the stock, or do the priors?"""

from collections.abc import Iterator

from stockstan.checks.check import Check
from stockstan.formats import decimals
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models.assessment import Assessment
from stockstan.models.options import is_set
from stockstan.models.parameters import priors_of

SIZE = "Size of the stock"
_LONG = 0.8  # an index with values in this share of the years could hardly be longer
_VAGUE = ("uniform", "loguniform")


def scale_checks(fit: Assessment) -> Iterator[Check]:
    if fit.scale is None:
        return
    share = fit.scale["prior_share"]
    meaning = (
        f"The priors' share in it is {decimals(share, 2)}. At 0 the data alone set the size, and "
        "at 1 the priors alone."
    )
    if fit.scale["from"] == "data":
        yield Check(SIZE, "pass", f"The size of the stock comes mainly from the data. {meaning}")
        return
    cause = "The data say too little about the size of the stock, so it rests on the priors."
    effect = "Other priors would give another biomass, and other catch advice."
    remedy = f"These data would help: {'; '.join(_lacking(fit))}."
    yield Check(SIZE, "warn", " ".join([cause, meaning, effect, remedy]))


def _lacking(fit: Assessment) -> Iterator[str]:
    """What would tell the size and is not in the fit, the easiest to get first."""
    if MEAN_WEIGHT not in fit.stock.tables:
        yield "the mean weight of a fish in the catch (`data.mean_weight`)"
    if not is_set(fit.stock.config, "fishing.selectivity"):
        yield "selectivity by age (`fishing.selectivity`)"
    if not _knows_a_catchability(fit):
        yield "an index with a known catchability (`priors.catchability`)"
    if _most_index_years(fit) < _LONG * fit.timeseries["year"].nunique():
        yield "a longer index"
    yield "catch at age for SAM or a VPA"


def _knows_a_catchability(fit: Assessment) -> bool:
    priors = priors_of(fit).items()
    return any(name.startswith("catchability") and q.family not in _VAGUE for name, q in priors)


def _most_index_years(fit: Assessment) -> int:
    rows = fit.tables["observations"]
    return max(rows[rows["kind"] == "index"].groupby("series")["year"].nunique(), default=0)
