import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ad.datasets.sheets import read_sheet
from edge_ad.errors import InputError

TABLE = 'file,person,group\na.edf,José,AD\n"b, c; d.edf",p2,control\n'
ROWS = [
    {"file": "a.edf", "person": "José", "group": "AD"},
    {"file": "b, c; d.edf", "person": "p2", "group": "control"},
]


def with_separator(separator):
    return TABLE.replace(", ", "\0").replace(",", separator).replace("\0", ", ")


def cells_of(path, required):
    return [row.cells for row in read_sheet(path, required).rows]


def write_workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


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
        cells_of(tmp_path / "t.csv", ["person"])


@pytest.mark.parametrize("person", ["José", "Conceição", "Éloïse Weiß", "Šimek", "n°1"])
def test_western_name_is_read_whatever_the_title_and_notes_hold(tmp_path, person):
    other = "脑电记录".encode("gbk")
    (tmp_path / "t.csv").write_bytes(
        b"%b\nperson,note\n%b,%b" % (other, person.encode("cp1252"), other)
    )
    assert cells_of(tmp_path / "t.csv", ["person"])[0]["person"] == person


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
    assert cells_of(tmp_path / "t.csv", ["file", "group"]) == ROWS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("file,person,Diagnossis\n", "none of file, person, Diagnossis says group"),
        ("file,group,Group\n", "two columns that could be 'group'"),
        ("file,group\na,b.edf,AD\n", "line 2 has 3 cells"),
        ('file,group\n"a.edf,AD\nb.edf,AD\n', "quotation marks"),
    ],
)
def test_doubtful_table_is_refused(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        cells_of(tmp_path / "t.csv", ["file", "group"])


@given(st.text(',;"\t\r\n ab=()é', max_size=40))
def test_any_table_is_read_or_refused(tmp_path_factory, body):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(f"file,age\n{body}", encoding="utf-8")
    with contextlib.suppress(InputError):
        assert all(set(row) == {"file", "age"} for row in cells_of(path, ["file"]))


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path):
    rows = [["Our files"], [], [None, "Filename", "Subject ID", "Age", "Eyes"]]
    rows += [[None, "a.edf", 17, 71.5, "open"], [], [None, "b.edf", "017"]]
    write_workbook(tmp_path / "t.xlsx", notes=[["Read me"]], people=rows)
    assert cells_of(tmp_path / "t.xlsx", ["file"]) == [
        {"file": "a.edf", "person": "17", "age": "71.5", "eyes": "open"},
        {"file": "b.edf", "person": "017", "age": "", "eyes": ""},
    ]


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    book = write_workbook(tmp_path / "t.xlsx", a=[["file", "eyes"], ["a.edf", "open"], ["b.edf"]])
    book["a"].merge_cells("B2:B3")
    book.save(tmp_path / "t.xlsx")
    assert [row["eyes"] for row in cells_of(tmp_path / "t.xlsx", ["file"])] == ["open", "open"]


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ({"ad": [["file"], ["a.edf"]], "hc": [["file"], ["b.edf"]]}, "several sheets: ad, hc"),
        ({"a": [["file", "age"], ["a.edf", "=2024-1950"]]}, "B2 is a formula"),
        ({"a": [["Name", "Age"]]}, "none of Name, Age says file"),
    ],
)
def test_a_workbook_that_would_be_read_in_part_is_refused(tmp_path, sheets, cause):
    write_workbook(tmp_path / "t.xlsx", **sheets)
    with pytest.raises(InputError, match=cause):
        read_sheet(tmp_path / "t.xlsx", ["file"])


def test_text_named_as_a_workbook_is_refused(tmp_path):
    pytest.importorskip("openpyxl")
    (tmp_path / "t.xlsx").write_text(TABLE, encoding="utf-8")
    with pytest.raises(InputError, match="no Excel workbook"):
        read_sheet(tmp_path / "t.xlsx", ["file"])
