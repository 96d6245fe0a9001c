import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ad.errors import InputError
from edge_ad.recordings.text import decode_text, parse_number, read_table

TABLE = 'file,person,group\na.edf,José,AD\n"b, c; d.edf",p2,control\n'
ROWS = [
    {"file": "a.edf", "person": "José", "group": "AD"},
    {"file": "b, c; d.edf", "person": "p2", "group": "control"},
]


def with_separator(separator):
    return TABLE.replace(", ", "\0").replace(",", separator).replace("\0", ", ")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_ending_gives_the_same_text(encoding):
    assert decode_text("a = 'José'\r\n# café".encode(encoding), "x") == "a = 'José'\n# café"


def test_stray_byte_in_utf_8_is_refused_rather_than_garbling_the_rest():
    with pytest.raises(InputError, match="line 2"):
        decode_text("José Núñez\n".encode() + b"\xe9\n", "x")


@pytest.mark.parametrize(
    "person",
    [
        "张三".encode("gbk"),
        "王".encode("gbk"),
        "山田".encode("shift_jis"),
        "Иван".encode("cp1251"),
        b"p1\xff",
        "José".encode(),
        "Übel".encode(),
    ],
)
def test_person_that_windows_1252_would_garble_is_refused(tmp_path, person):
    (tmp_path / "t.csv").write_bytes(b"person,note\nJos\xe9,\xe9t\xe9\n" + person + b",\n")
    with pytest.raises(InputError, match=r"line 3 .* UTF-8"):
        read_table(tmp_path / "t.csv", ["person"])


@pytest.mark.parametrize("person", ["José", "Conceição", "Éloïse Weiß", "Šimek", "n°1"])
def test_western_name_is_read_whatever_the_title_and_notes_hold(tmp_path, person):
    other = "脑电记录".encode("gbk")
    (tmp_path / "t.csv").write_bytes(
        b"%b\nperson,note\n%b,%b" % (other, person.encode("cp1252"), other)
    )
    assert read_table(tmp_path / "t.csv", ["person"])[0]["person"] == person


@pytest.mark.parametrize(
    "text",
    [
        *map(with_separator, [",", ";", "\t", "|", " ", ", "]),
        "sep=;\n" + with_separator(";"),
        "Cohort 2, spring,,\n\n" + TABLE,
        TABLE.replace("file,person,group", " File ,PERSON,Group,"),
        TABLE.replace("\n", "\n,,\n\n"),
        TABLE + "file,person,group",
    ],
)
def test_any_way_of_saving_a_table_gives_the_same_rows(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    assert read_table(tmp_path / "t.csv", ["file", "group"]) == ROWS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("file,person\n", "columns file, group"),
        ("file,group,Group\n", "two columns named 'group'"),
        ("file,group\na,b.edf,AD\n", "line 2 has 3 cells"),
        ('file,group\n"a.edf,AD\nb.edf,AD\n', "quotation marks"),
    ],
)
def test_doubtful_table_is_refused(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "t.csv", ["file", "group"])


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_number_survives_either_decimal_mark(value):
    assert parse_number(repr(value)) == parse_number(f" {value!r} ".replace(".", ",")) == value


@pytest.mark.parametrize("text", ["", "nan", "1e999", "1,234.5", "1_000", "12 kg"])
def test_what_is_no_plain_number_is_refused(text):
    with pytest.raises(InputError, match="not a number"):
        parse_number(text)
