"""Find numbers in a stock that cannot be right for a fish, whatever the model."""

from stockstan.inputs.stock import Stock
from stockstan.messages import Message
from stockstan.models.sense import mean_weight, mortality, ranges, settings, weights


def check_numbers(stock: Stock) -> list[Message]:
    """Refuse what no stock can have, and warn of what few do."""
    return [
        *mortality.check(stock),
        *weights.check(stock),
        *mean_weight.check(stock),
        *settings.check(stock),
        *ranges.check(stock),
    ]
