"""What the stock can produce: recruits from spawners, and yield from fishing."""

from matplotlib.axes import Axes

from stockstan.models.assessment import Assessment
from stockstan.report.labels import label_of, unit_of
from stockstan.report.plots.common import band, floats
from stockstan.report.style import GREY, INK, RED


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
    ax.set(title="Stock and recruitment", xlim=(0, None), ylim=(0, None))
    ax.margins(y=0.1)
    ax.legend(loc="best")


def yield_curve(fit: Assessment, ax: Axes, against: str = "fishing_mortality") -> None:
    curve = fit.tables["yield_curve"]
    band(ax, floats(curve[against]), curve)
    msy = fit.reference_points.get("msy", {}).get("estimate")  # type: ignore[call-overload]
    if msy is not None:
        ax.axhline(msy, color=RED, linestyle="--", linewidth=1, label="MSY")
        ax.legend(loc="best")
    ax.set(xlabel=label_of(fit.stock, against), ylabel=f"Yield ({unit_of(fit.stock, 'catch')})")
    ax.set(title="Equilibrium yield", xlim=(0, None), ylim=(0, None))
