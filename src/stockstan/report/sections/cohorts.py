"""The report's sections on %SPR, hatchery fish and the choices behind a VPA."""

from functools import partial

import pandas as pd

from stockstan.language import tr
from stockstan.messages import cells_worded
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Plot, Section, Table
from stockstan.report.labels import CURVES, label_of, unit_of
from stockstan.report.plots import cohorts
from stockstan.report.plots.common import quantities_of
from stockstan.report.sections.headings import headed


def fishing_pressure(fit: Assessment) -> Section:
    status, blocks = fit.tables.get("status"), list[Block]()
    if status is not None:
        known = quantities_of(status)
        drawn = [
            q for q in ("spr", "f_over_f_target", "f_over_f_msy_spr", "f_over_f_msy") if q in known
        ]
        caption = tr(
            "%SPR is the spawning biomass per recruit that a year's F would leave, as a percentage "
            "of the unfished one. A ratio by %SPR says how many times too high that year's F at "
            "age is to leave the reference %SPR."
        )
        wide = status.pivot(index="year", columns="quantity", values="estimate")[known]
        wide = wide.rename(columns=partial(label_of, fit.stock)).rename_axis(tr("Year"))
        panels = [partial(cohorts.status_series, status, quantity) for quantity in drawn]
        blocks += [Plot("status", caption, panels), Table(wide.reset_index(), tr("By year"), True)]
    return Section(tr("Fishing pressure by year"), blocks)


def hatchery(fit: Assessment) -> Section:
    if "hatchery" not in fit.tables:
        return Section(tr("Hatchery fish"), [])
    table, panels = fit.tables["hatchery"], [partial(cohorts.hatchery_split, fit)]
    if table["survival"].notna().any():
        panels.append(partial(cohorts.hatchery_survival, fit))
    caption = tr("Years with no measured mixing rate take the mean rate, and give no survival.")
    shown = headed(table)
    title = tr("By year of recruitment ({unit})", unit=unit_of(fit.stock, "recruits"))
    plot = Plot("hatchery", caption, panels, shared_legend=True)
    return Section(tr("Hatchery fish"), [plot, Table(shown, title, folded=True)])


def choices(fit: Assessment) -> Section:
    blocks: list[Block] = []
    if "recruitment_fits" in fit.tables:
        table: pd.DataFrame = fit.tables["recruitment_fits"]
        scale = tr("Scale ({unit})", unit=unit_of(fit.stock, "ssb"))
        shown = cells_worded(table).assign(curve=table["curve"].map(CURVES).map(tr))
        caption = tr("Stock-recruit curves on the same data; a lower AICc is better")
        blocks.append(Table(headed(shown).rename(columns={"scale": scale}), caption))
    if "ridge" in fit.tables:
        caption = tr(
            "The dashed line marks the ridge weight used: the one with the least bias, other than "
            "any crossed because the fit or a peel did not converge."
        )
        blocks.append(Plot("ridge", caption, [partial(cohorts.ridge_profile, fit)]))
    return Section(tr("Model choices"), blocks)


SECTIONS = [fishing_pressure, hatchery, choices]
