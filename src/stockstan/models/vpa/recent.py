"""Whether the recent years can give what the last year borrows from them."""

from dataclasses import dataclass

from stockstan.arrays import Ints
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.biology import by_age
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.selectivity import has_selectivity


@dataclass(frozen=True)
class RecentYears:
    stock: Stock
    cohorts: Cohorts
    years: Ints
    ages: Ints  # those of the last year
    rule: str

    def check(self, has_ssb: bool) -> None:
        config, vpa = self.stock.config, self.stock.config.vpa
        own_selectivity = self.rule == "by_age" or vpa.selectivity is not None
        if not own_selectivity or (vpa.ridge and vpa.ridge_towards != "zero"):
            if vpa.selectivity_years >= len(self.years):
                message = f"must be less than the {len(self.years)} years of catch"
                raise self.stock.config_error("vpa.selectivity_years", message)
            self._check_ages("vpa.selectivity_years", vpa.selectivity_years + 1)
        if has_ssb:
            self._check_ages("reference_points.years", config.reference_points.years)
            self._check_ages("projection.current_f_years", config.projection.current_f_years)
        self._check_catch()

    def _check_ages(self, key: str, count: int) -> None:
        """A year that is averaged must have all the ages of the last."""
        fewer = self.cohorts.widths[-count:] < len(self.ages)
        for year in self.years[-count:][fewer][::-1]:
            message = (
                f"reaches back to {year}, which has a younger plus group than {self.years[-1]}; "
                "use fewer years, or pool the later years to that plus group"
            )
            raise self.stock.config_error(key, message)

    def _check_catch(self) -> None:
        """Every age caught in the last year must get an F."""
        stock, vpa, ages = self.stock, self.stock.config.vpa, self.ages
        window = (slice(-vpa.selectivity_years - 1, None), slice(len(ages)))
        catch = self.cohorts.catch[window]
        before, scaled = catch[:-1], has_selectivity(catch, vpa)
        towards_selectivity = vpa.ridge and vpa.ridge_towards == "recent_selectivity"
        if towards_selectivity and not (scaled[-1] and scaled[:-1].any()):
            message = "zero catches leave the last years no selectivity on this `selectivity_scale`"
            raise stock.config_error("vpa.ridge_towards", message)
        needed = (catch[-1] > 0) | self.cohorts.restarts[window].any(axis=0)
        if vpa.selectivity is not None:
            for age in ages[needed & (by_age(vpa.selectivity, len(ages)) == 0)]:
                raise stock.config_error("vpa.selectivity", f"is 0 at age {age}, which is caught")
        if vpa.selectivity is not None or self.rule == "by_age":
            return
        needed[-2:] = vpa.oldest_f is None, False
        if self.rule == "recent_selectivity":
            before = before[scaled[:-1]]
        for age in ages[needed & ~before.any(axis=0)][::-1]:
            message = (
                f"age {age} has no catch in the {vpa.selectivity_years} years before the last that "
                "could give its terminal F; use more years, pool the oldest ages, or choose "
                "another `terminal_f`"
            )
            raise stock.config_error("vpa.selectivity_years", message)
