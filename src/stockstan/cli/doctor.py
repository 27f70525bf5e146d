"""`stockstan doctor`."""

import platform

from stockstan import __version__
from stockstan.cli.output import say
from stockstan.errors import StockstanError


def doctor() -> None:
    """Try both Stan engines, say which is used, and how to get CmdStan."""
    import loky

    from stockstan.engines.cache import cache_folder
    from stockstan.engines.health import engine_health
    from stockstan.engines.installation import HOW_TO_INSTALL

    say(f"stockstan {__version__}, Python {platform.python_version()}, {platform.platform()}")
    say(f"Cores: {loky.cpu_count()}")
    say(f"Compiled models are kept in {cache_folder()} (set STOCKSTAN_CACHE to move them)")
    engines = engine_health()
    for name, health in engines.items():
        verdict, style = ("works", "green") if health.works else ("unavailable", "yellow")
        say(f"Engine {name}: {verdict}: {health.detail}", style)
    working = [name for name, health in engines.items() if health.works]
    if not working:
        raise StockstanError("neither engine works. Reinstall stockstan with pip.")
    say(f"Fits use the {working[0]} engine, unless --engine says otherwise.", "bold")
    if "cmdstan" not in working:
        say("CmdStan is optional: both engines sample the same posterior. To install or mend it,")
        say(f"get a C++ compiler and make, then run: {HOW_TO_INSTALL} --overwrite")
        say("If it is already installed elsewhere, set CMDSTAN to its folder.")
