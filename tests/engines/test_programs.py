import pytest

from stockstan.engines.programs import remembered


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("STOCKSTAN_CACHE", str(tmp_path / "キャッシュ"))
    return tmp_path / "キャッシュ"


def test_a_text_is_made_once_for_each_key(cache):
    assert remembered("a program", lambda: "first") == "first"
    assert remembered("a program", lambda: "second") == "first"
    assert remembered("another", lambda: "third") == "third"


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-9], lambda b: b[:14] + bytes([b[14] ^ 1]) + b[15:]],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_entry_is_made_again(cache, damage):
    remembered("a program", lambda: "the first text")
    (entry,) = cache.rglob("*.gz")
    entry.write_bytes(damage(entry.read_bytes()))
    assert remembered("a program", lambda: "second") == "second"
    assert remembered("a program", lambda: "third") == "second"


def test_a_cache_that_cannot_be_written_does_no_harm(cache):
    cache.write_text("a file stands in its place")
    assert remembered("a program", lambda: "first") == "first"
