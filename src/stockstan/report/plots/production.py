"""What the stock can produce: recruits from spawners, and yield from fishing."""

from matplotlib.axes import Axes

from stockstan.models.assessment import Assessment
from stockstan.report.labels import label_of, unit_of
from stockstan.report.plots.common import band, floats, from_zero
from stockstan.report.style import BLUE, GREY, INK, RED


def stock_recruit(fit: Assessment, ax: Axes) -> None:
    if "recruitment_curve" in fit.tables:
        curve = fit.tables["recruitment_curve"]
        band(ax, curve["ssb"], curve, label="Fitted curve")
    if "stock_recruit" in fit.tables:
        pairs = fit.tables["stock_recruit"].dropna(subset=["ssb", "recruits"]).sort_values("year")
        ssb, recruits = floats(pairs["ssb"]), floats(pairs["recruits"])
        ax.plot(ssb, recruits, color=GREY, linewidth=0.5)
        ax.plot(ssb, recruits, "o", color=INK, label="Yearly estimates")
        if len(pairs):
            ax.plot(ssb[-1], recruits[-1], "o", color=RED, ms=7, label=str(pairs["year"].iloc[-1]))
    ax.set(xlabel=label_of(fit.stock, "ssb"), ylabel=label_of(fit.stock, "recruits"))
    ax.set(title="Stock and recruitment", xlim=(0, None))
    from_zero(ax)
    ax.legend(loc="best")


def yield_curve(fit: Assessment, ax: Axes) -> None:
    curve = fit.tables["yield_curve"]
    band(ax, floats(curve["fishing_mortality"]), curve)
    if (msy := _estimate(fit, "msy")) is not None:
        ax.axhline(msy, color=RED, linestyle="--", linewidth=1, label="MSY")
    if (f_msy := _estimate(fit, "f_msy")) is not None:
        ax.axvline(f_msy, color=RED, linestyle=":", linewidth=1, label="Fmsy")
        ax.legend(loc="best")
    ax.set(xlabel=label_of(fit.stock, "fishing_mortality"))
    ax.set(title=f"Equilibrium yield ({unit_of(fit.stock, 'catch')})", xlim=(0, None))
    from_zero(ax)


def yield_per_recruit(fit: Assessment, ax: Axes) -> None:
    curve = fit.tables["per_recruit"]
    band(ax, curve["fishing_mortality"], curve)
    _mark_current_f(fit, ax)
    ax.set(title=f"Yield per recruit ({fit.stock.config.units.weight})")
    from_zero(ax)


def spawners_per_recruit(fit: Assessment, ax: Axes) -> None:
    curve = fit.tables["per_recruit"]
    ax.plot(curve["fishing_mortality"], curve["spr"], color=BLUE)
    _mark_current_f(fit, ax)
    ax.set(title="Spawning biomass per recruit", ylabel="% of unfished", ylim=(0, 100))


def _mark_current_f(fit: Assessment, ax: Axes) -> None:
    if (current := _estimate(fit, "f_current")) is not None:
        ax.axvline(current, color=INK, linestyle=":", linewidth=1, label="Current F")
        ax.legend(loc="best")
    ax.set(xlabel=label_of(fit.stock, "fishing_mortality"), xlim=(0, None))


def _estimate(fit: Assessment, point: str) -> float | None:
    return fit.reference_points[point]["estimate"] if point in fit.reference_points else None
