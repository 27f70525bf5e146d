"""The model's clock: its years and steps, and when fish recruit."""

from dataclasses import dataclass

from stockstan.inputs.stock import Stock


@dataclass(frozen=True)
class Calendar:
    first_year: int
    n_years: int
    steps: int  # a year
    recruitment_step: int  # within the calendar year, from 0
    recruitment_delay: int  # steps from spawning to recruitment

    @classmethod
    def of(cls, stock: Stock) -> "Calendar":
        years = stock.tables["catch"]["year"]
        return cls.spanning(stock, int(years.min()), int(years.max()))

    @classmethod
    def spanning(cls, stock: Stock, first_year: int, last_year: int) -> "Calendar":
        biology = stock.config.biology
        n_years = last_year - first_year + 1
        if not stock.config.spec.monthly:
            return cls(first_year, n_years, 1, 0, biology.recruitment_age or 0)
        delay = biology.recruitment_age_months
        delay = 12 * (biology.recruitment_age or 0) if delay is None else delay
        return cls(first_year, n_years, 12, (biology.recruitment_month or 1) - 1, delay)

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + self.n_years)

    @property
    def monthly(self) -> bool:
        return self.steps > 1

    @property
    def n_steps(self) -> int:
        return self.n_years * self.steps

    @property
    def recruitment_age(self) -> int:
        """In whole years."""
        return self.recruitment_delay // self.steps

    def recruitments_by(self, step: int) -> int:
        """How many year classes have recruited by a step, counted from the first year's."""
        return (step - self.recruitment_step) // self.steps + 1
