"""The arguments and options that several commands take."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from enum import StrEnum
from functools import wraps
from glob import glob
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

from stockstan.cli.output import say
from stockstan.errors import InputError

if TYPE_CHECKING:
    from stockstan.core.language import Language
    from stockstan.inputs.stock import Stock
    from stockstan.storage import Folder


EngineName = StrEnum("EngineName", "auto cmdstan embedded")
MethodName = StrEnum("MethodName", "mcmc ml")
LanguageName = StrEnum("LanguageName", "en ja")


ConfigArgument = Annotated[Path, Argument(metavar="CONFIG", help="The stock's YAML file.")]
OutOption = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="The results folder; results/<config name> if none."),
]
_SET = "Replace a dotted config key by a YAML value. Repeatable."
SetOption = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help=_SET)]
EngineOption = Annotated[
    EngineName | None, Option("--engine", help="auto is an installed CmdStan for a full fit.")
]
MethodOption = Annotated[
    MethodName | None,
    Option("--method", help="ml is maximum likelihood, for SAM. The default is mcmc."),
]
SeedOption = Annotated[
    int | None, Option("--seed", metavar="N", help="The same seed gives the same results.")
]
_QUICK = (
    "Sample only until R-hat < 1.01 and ESS > 400, and at most as many draws as a full run keeps."
)
QuickOption = Annotated[bool, Option("--quick", help=_QUICK)]
LanguageOption = Annotated[
    LanguageName | None, Option("--language", help="Of the report: English or Japanese.")
]
NoReportOption = Annotated[
    bool, Option("--no-report", help="Write the results, but no pages, figures or workbook.")
]
CoresOption = Annotated[
    int | None, Option("--cores", metavar="N", min=1, help="Use at most this many cores.")
]


@dataclass(frozen=True)
class Fitting:
    """The options of every command that fits. `with_fitting` puts them on its command line."""

    settings: SetOption = None
    engine: EngineOption = None
    method: MethodOption = None
    seed: SeedOption = None
    quick: QuickOption = False
    cores: CoresOption = None
    language: LanguageOption = None
    no_report: NoReportOption = False

    def overrides(self) -> dict[str, Any]:
        """Those that change the fit, as dotted config keys."""
        from stockstan.engines.problem import sampler_overrides

        engine, method = self.engine and self.engine.value, self.method and self.method.value
        given = dict(map(_setting, self.settings or ()))
        return given | sampler_overrides(engine, self.seed, self.quick, method)

    def read(self, config: Path, model: str | None = None) -> "Stock":
        from stockstan.inputs.load import read_stock

        return read_stock(config, overrides=self.overrides() | ({"model": model} if model else {}))


def with_fitting(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Fitting` in place of the command's argument `fitting`."""
    shared = signature(Fitting).parameters
    own = [one for one in signature(command).parameters.values() if one.name != "fitting"]
    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (*own, *shared.values())]

    @wraps(command)
    def run(**given: Any) -> None:
        fitting = Fitting(**{name: given.pop(name) for name in shared})
        with _without_reports() if fitting.no_report else nullcontext():
            command(fitting=fitting, **given)

    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run


def _without_reports() -> AbstractContextManager[None]:
    from stockstan.workflows.saving import with_reports

    return with_reports(False)


def expanded(paths: list[Path]) -> list[Path]:
    """Windows shells leave `*` and `?` for the program to expand. Brackets are only brackets."""
    found = []
    for path in map(Path.expanduser, paths):
        pattern = str(path).replace("[", "[[]")
        found += [*map(Path, sorted(glob(pattern)))] or [path]  # noqa: PTH207
    return found


def language_code(name: LanguageName | None) -> "Language | None":
    return cast("Language | None", name and name.value)


def _setting(text: str) -> tuple[str, Any]:
    from stockstan.inputs.config.yaml_text import parse_yaml

    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write it as KEY=VALUE, such as sampler.chains=2")
    return key.strip(), parse_yaml(value, f"--set {key}").value


@contextmanager
def out_folder(out: Path | None, stem: str, owners: Mapping[Path, str]) -> Iterator["Folder"]:
    """Claim `--out` for the length of a command, or else the owners' own folder in `results`."""
    from stockstan.storage import claim
    from stockstan.storage.owners import own_folder, owner_keys

    # Windows shells leave a tilde for the program to expand.
    path = out.expanduser() if out else own_folder(Path("results"), stem, owners)
    with claim(path) as folder:
        # A folder that is its own source stays that of its config.
        if path.resolve() not in (owner.resolve() for owner in owners):
            folder.owners = owner_keys(owners, path)
        yield folder
    for path in folder.kept:
        say(f"A file that stockstan did not write, or that was edited, has been moved to {path}")
