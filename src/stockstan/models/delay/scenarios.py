"""The sensitivity scenarios that change the priors which can set the size of the stock."""

import math
from typing import Any

from stockstan.inputs.stock import Stock
from stockstan.language import marked
from stockstan.models.delay.design import Design
from stockstan.models.delay.parameters import is_integrated
from stockstan.models.delay.presets import preset_of


def prior_scenarios(stock: Stock) -> dict[str, dict[str, Any]]:
    priors, found = Design.of(stock).priors, dict[str, dict[str, Any]]()
    thesis = preset_of(stock).name == "thesis"
    flat = {q.family for q in priors.catchability.values() if is_integrated(q)}
    if "uniform" in flat:
        found[marked("log-uniform catchability prior")] = {"priors.catchability": "loguniform"}
    elif flat and thesis:
        found[marked("uniform catchability prior")] = {"priors.catchability": "uniform"}
    f = priors.fishing_mortality
    can_bind = thesis or "fishing_mortality" in stock.config.priors
    if f.family in ("uniform", "loguniform") and can_bind:
        wider = {f.family: [f.lower / 2, f.upper * 2]}
        found[marked("wider F bounds")] = {"priors.fishing_mortality": wider}
    if ratio := priors.f_over_m:
        factors = {marked("F / M prior halved"): 0.5, marked("F / M prior doubled"): 2}
        for name, factor in factors.items():
            found[name] = {"priors.f_over_m": {ratio.family: [ratio.a + math.log(factor), ratio.b]}}
    return found
