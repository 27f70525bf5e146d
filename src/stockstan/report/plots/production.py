"""What the stock can produce at each F."""

from matplotlib.axes import Axes

from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.labels import label_of, unit_of
from stockstan.report.plots.common import (
    PLAIN,
    Look,
    band,
    estimate_of,
    floats,
    from_zero,
    label_with_ages,
)
from stockstan.report.style import BLUE, INK, RED


def yield_curve(fit: Assessment, ax: Axes, look: Look = PLAIN) -> None:
    curve = fit.tables["yield_curve"]
    band(ax, floats(curve["fishing_mortality"]), curve, **look.main(BLUE))
    if (msy := estimate_of(fit, "msy")) is not None:
        ax.axhline(msy, linestyle="--", linewidth=1, **look.minor(RED, "MSY"))
    if (f_msy := estimate_of(fit, "f_msy")) is not None:
        ax.axvline(f_msy, linestyle=":", linewidth=1, **look.minor(RED, "Fmsy"))
        ax.legend(loc="best")
    ax.set(xlabel=label_with_ages(fit, "fishing_mortality"), xlim=(0, None))
    ax.set_title(tr("Equilibrium yield ({unit})", unit=unit_of(fit.stock, "catch")))
    from_zero(ax)


def yield_per_recruit(fit: Assessment, ax: Axes) -> None:
    curve = fit.tables["per_recruit"]
    band(ax, curve["fishing_mortality"], curve)
    _mark_current_f(fit, ax)
    ax.set(title=label_of(fit.stock, "ypr"))
    from_zero(ax)


def spawners_per_recruit(fit: Assessment, ax: Axes) -> None:
    curve = fit.tables["per_recruit"]
    ax.plot(curve["fishing_mortality"], curve["spr"], color=BLUE)
    _mark_current_f(fit, ax)
    ax.set(title=tr("Spawning biomass per recruit"), ylabel=tr("% of unfished"), ylim=(0, 100))


def _mark_current_f(fit: Assessment, ax: Axes) -> None:
    if (current := estimate_of(fit, "f_current")) is not None:
        ax.axvline(current, color=INK, linestyle=":", linewidth=1, label=tr("Current F"))
        ax.legend(loc="best")
    ax.set(xlabel=label_with_ages(fit, "fishing_mortality"), xlim=(0, None))
