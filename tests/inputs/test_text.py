from itertools import product

import pytest
from said import found

from stockstan.core.messages import listed
from stockstan.errors import InputError
from stockstan.inputs.text import decode, listing, read_bytes


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("年,漁獲量\n2020,5\n", name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp932")),
        ("年,漁獲量\n2020,5\n", "utf-16-be"),
        ("年,漁獲量\n2020,5\n", "utf-16-le"),
        ("年,月,catch\n", "cp932"),  # these bytes are valid cp1252 too
        ("year,定置網\n", "cp932"),
        ("year,−1\n", "utf-8"),
        ("year,まき網\n", "euc_jp"),
        ("année,pêche côtière\n", "cp1252"),  # and these are valid cp932
        ("year,Größe\n2020,–\n", "cp1252"),
    ],
)
def test_encodings_are_recognised(text, encoding):
    notes = []
    assert decode(text.replace("\n", "\r\n").encode(encoding), "f", None, notes) == text
    assert found(notes, "name") == [("encoding", encoding)] * (not encoding.startswith("utf"))


def test_bytes_that_are_sound_in_two_code_pages_show_the_guess_and_take_the_key():
    content, notes = "year,ﾏｱｼﾞ\n".encode("cp932"), []
    guessed = decode(content, "f", None, notes)
    assert found(notes, "sample") == [("encoding", guessed[5:-1])]
    assert decode(content, "f", "cp932", []) == "year,ﾏｱｼﾞ\n"


JAPANESE = ("utf-8", "utf-8-sig", "utf-16", "cp932", "euc_jp")


@pytest.mark.parametrize("years", [2, 18])
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *product(("まき網", "定置網", "指標", "鯖", "卵"), JAPANESE),
        *product(("pêche", "Größe", "Bacalhão"), ("utf-8", "cp1252")),
    ],
)
def test_one_short_heading_is_enough(read, name, encoding, years):
    text = f"year,{name}\r\n" + "".join(f"{2001 + n},7.5{n}\r\n" for n in range(years))
    assert read("indices", text.encode(encoding)).index_names == [name]


def test_bytes_that_are_text_in_two_code_pages_are_noted_and_settled_by_the_key():
    content, notes = "year,ﾏｱｼﾞ\n".encode("cp932"), []
    text = decode(content, "f", None, notes)
    assert text == content.decode(notes[0]["name"]) == f"year,{notes[0]['sample']}\n"
    assert decode(content, "f", "cp932", notes) == "year,ﾏｱｼﾞ\n"
    assert len(notes) == 1


def test_a_byte_order_mark_outranks_the_key():
    assert decode("年,漁獲量\n".encode("utf-8-sig"), "f", "cp932", []) == "年,漁獲量\n"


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
