import pytest

from stockstan.inputs.load import read_stock


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as one table of a stock, with options as in a `data` entry."""

    def read_table(kind, content, config=None, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
        entry = {"file": str(path), **options}
        return read_stock({"model": "yddm", "data": {kind: entry}, **(config or {})})

    return read_table


@pytest.fixture
def project(tmp_path):
    """Write a config and its files (`catch_csv` is catch.csv), and return the config's path."""

    def write(config, **files):
        for name, text in files.items():
            (tmp_path / ".".join(name.rsplit("_", 1))).write_bytes(text.encode("utf-8"))
        path = tmp_path / "stock.yaml"
        path.write_bytes(config if isinstance(config, bytes) else config.encode("utf-8"))
        return path

    return write


@pytest.fixture(scope="session")
def seabream(repo):
    return read_stock(repo / "configs" / "red_seabream_vpa.yaml")
