import pytest
import yaml

from stockstan.errors import InputError
from stockstan.inputs.config.yaml_text import parse_yaml


def value(text):
    return parse_yaml(f"catch: {text}", "config.yaml").value["catch"]


@pytest.mark.parametrize(
    "path",
    [
        r"C:\Users\me\catch.csv",
        r"C:\data\U20240401\new",
        r"tables\new\total.xlsx",
        r"..\資料\a.csv",
    ],
)
def test_a_windows_path_in_double_quotes_is_that_path(path):
    assert value(f'"{path}"') == path.replace("\\", "/")


@pytest.mark.parametrize("path", [r"C:\資料\漁獲量.csv", "données.csv"])
def test_a_path_that_a_program_escaped_is_unchanged(path):
    assert value(yaml.dump(path, default_style='"')) == path


@pytest.mark.parametrize("text", [r'"data\q"', r'"data\U20240401"'])
def test_any_other_stray_backslash_is_named(text):
    with pytest.raises(InputError, match=r"config\.yaml.*write / in its place"):
        value(text)
