import pytest

from stockstan.errors import InputError
from stockstan.inputs.text import decode, listing, read_bytes
from stockstan.messages import listed


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("年,漁獲量\n2020,5\n", name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp932")),
        ("年,漁獲量\n2020,5\n", "utf-16-be"),
        ("年,漁獲量\n2020,5\n", "utf-16-le"),
        ("年,月,catch\n", "cp932"),  # these bytes are valid cp1252 too
        ("year,定置網\n", "cp932"),
        ("year,ﾏｱｼﾞ\n", "cp932"),
        ("année,pêche côtière\n", "cp1252"),  # and these are valid cp932
        ("year,Größe\n2020,–\n", "cp1252"),
    ],
)
def test_encodings_are_recognised(text, encoding):
    notes = []
    assert decode(text.replace("\n", "\r\n").encode(encoding), "f", None, notes) == text
    assert len(notes) == encoding.startswith("cp")


def test_another_code_page_needs_its_name():
    content = "year,уловы рыбы\n".encode("cp1251")
    with pytest.raises(InputError, match=r"f: line 1: .* give its `encoding`"):
        decode(content, "f", None, [])
    assert decode(content, "f", "cp1251", []) == "year,уловы рыбы\n"


def test_a_stray_byte_does_not_turn_utf8_into_another_code_page():
    with pytest.raises(InputError, match="line 2: this is not utf-8"):
        decode("pêche côtière d'été\n".encode() + b"caf\xe9\n", "f", None, [])


def test_an_absent_file_gets_a_suggestion(tmp_path):
    (tmp_path / "catch.csv").touch()
    with pytest.raises(InputError, match=r"no such file. Did you mean `catch.csv`"):
        read_bytes(tmp_path / "Catch.cvs", 10)
    with pytest.raises(InputError, match="not a file"):
        read_bytes(tmp_path, 10)


def test_names_are_shortened_alike_in_errors_and_messages():
    names = ["a" * 61, "b\x1b\nc", "d", "e"]
    assert listing(names, 2) == str(listed(names, 2)) == f"{'a' * 60}…, b  c and 2 more"
