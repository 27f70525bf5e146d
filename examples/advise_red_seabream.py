"""FRA's red seabream assessment, from catch at age to the ABC. Run it from the root of a clone."""

import stockstan

fit = stockstan.fit("configs/red_seabream_vpa.yaml")
print(stockstan.retro(fit).summary()["mohn_rho"])

advice = stockstan.project(fit)
print(f"ABC for {advice.year}: {advice.abc['estimate']:,.0f} t")
print(advice.table("p_above_ssb_target").round(2))
