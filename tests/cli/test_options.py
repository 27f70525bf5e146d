from pathlib import Path

from stockstan.cli import app
from stockstan.cli.options import expanded


def test_stars_are_expanded_and_brackets_are_only_brackets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("aji2.yaml", "aji[2024].yaml"):
        Path(name).touch()
    given = [Path(name) for name in ("aji[2024].yaml", "aji[2].yaml", "aji*.yaml")]
    names = ["aji[2024].yaml", "aji[2].yaml", "aji2.yaml", "aji[2024].yaml"]
    assert [path.name for path in expanded(given)] == names


def test_typer_expands_nothing_on_windows(monkeypatch):
    asked = {}
    monkeypatch.setattr(app.gc, "set_threshold", lambda count: None)
    app._start(lambda **options: asked.update(options))
    assert asked == {"windows_expand_args": False}
