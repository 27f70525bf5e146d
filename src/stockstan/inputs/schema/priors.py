"""A prior as the config states it, such as `{uniform: [0.01, 1]}` or `{fixed: 0.5}`."""

from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

from stockstan.inputs.schema.base import Section


class PriorSpec(Section):
    uniform: tuple[float, float] | None = None
    loguniform: tuple[PositiveFloat, PositiveFloat] | None = None
    normal: tuple[float, PositiveFloat] | None = None  # mean, SD
    lognormal: tuple[float, PositiveFloat] | None = None  # mean and SD of the logarithm
    beta: tuple[PositiveFloat, PositiveFloat] | None = None
    fixed: float | None = None

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("give one of uniform, loguniform, normal, lognormal, beta or fixed")
        bounds = self.uniform or self.loguniform
        if bounds and bounds[0] >= bounds[1]:
            raise ValueError("the lower bound must be below the upper bound")
        return self


# A bare family name keeps the parameter's default range.
PriorField = PriorSpec | Literal["uniform", "loguniform"]
