"""Do the data set the size of the stock, or do the priors?"""

from collections.abc import Iterator

from stockstan.checks.check import Check
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.language import marked
from stockstan.messages import Message, phrase, sentences
from stockstan.models.assessment import Assessment
from stockstan.models.options import is_set
from stockstan.models.parameters import priors_of
from stockstan.quantities import ParameterId

SIZE = marked("Size of the stock")
_LONG = 0.8  # an index with values in this share of the years could hardly be longer
_VAGUE = ("uniform", "loguniform")


def scale_checks(fit: Assessment) -> Iterator[Check]:
    if fit.scale is None:
        return
    meaning = phrase(
        "The priors' share in it is {share:.2f}. At 0 the data alone set the size, and at 1 the "
        "priors alone.",
        share=fit.scale["prior_share"],
    )
    if fit.scale["from"] == "data":
        source = phrase("The size of the stock comes mainly from the data.")
        yield Check(SIZE, "pass", sentences(source, meaning))
        return
    finding = sentences(
        phrase("The data say too little about the size of the stock, so it rests on the priors."),
        meaning,
        phrase("Other priors would give another biomass, and other catch advice."),
        phrase("These data would help: {data:semicolons}.", data=_lacking(fit)),
    )
    yield Check(SIZE, "warn", finding)


def _lacking(fit: Assessment) -> Iterator[Message]:
    """What would tell the size and is not in the fit, the easiest to get first."""
    if MEAN_WEIGHT not in fit.stock.tables:
        yield phrase("the mean weight of a fish in the catch (`data.mean_weight`)")
    if not is_set(fit.stock.config, "fishing.selectivity"):
        yield phrase("selectivity by age (`fishing.selectivity`)")
    if not _knows_a_catchability(fit):
        yield phrase("an index with a known catchability (`priors.catchability`)")
    if _most_index_years(fit) < _LONG * fit.timeseries["year"].nunique():
        yield phrase("a longer index")
    yield phrase("catch at age for SAM or a VPA")


def _knows_a_catchability(fit: Assessment) -> bool:
    known = (key for key, prior in priors_of(fit).items() if prior.family not in _VAGUE)
    return any(ParameterId.parse(key).name == "catchability" for key in known)


def _most_index_years(fit: Assessment) -> int:
    rows = fit.tables["observations"]
    return max(rows[rows["kind"] == "index"].groupby("series")["year"].nunique(), default=0)
