"""Whether a stock's numbers make sense for a fish, whatever the model."""

from stockstan.inputs.stock import Stock
from stockstan.models.sense import mean_weight, mortality, ranges, settings, weights


def check_sense(stock: Stock) -> list[str]:
    """Refuse what no stock can have, and remark on what few do."""
    return [
        *mortality.check(stock),
        *weights.check(stock),
        *mean_weight.check(stock),
        *settings.check(stock),
        *ranges.check(stock),
    ]
