import datetime
import re
import struct
import zipfile

import pytest

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.market.limits import Limits
from tam_pipeline.tables import is_workbook

WORKERS = [["id", "effort"], ["a", 1.5], ["b", 2]]
TASKS = [["id", "preferences"], ["t", "a"]]
SHEET = "xl/worksheets/sheet1.xml"


def formatted(cell, number_format, sheet="workers"):
    return lambda book: setattr(book[sheet][cell], "number_format", number_format)


def rewrite(path, part, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part], count = re.subn(pattern, replacement, parts[part])
    assert count == 1
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)


def test_all_five_sheets_make_one_round_whatever_their_case(folder):
    found = folder.book(
        Round=[["field", "value"], ["ID", "r1"], ["seed", 7]],
        WORKERS=[["Roster"], [], [None, "id", "effort"], [None, "a", "1,5"]],
        tasks=[["id", "type"], ["t", "easy"]],
        pairs=[["task", "worker"], ["t", "a"]],
        **{"Task types": [["type", "difficulty"], ["easy", 2]]},
    )
    assert found == {
        "id": "r1",
        "seed": "7",
        "task_types": {"easy": 2},
        "workers": [{"id": "a", "effort": 1.5}],
        "tasks": [{"id": "t", "type": "easy", "preferences": ["a"]}],
    }


@pytest.mark.parametrize(
    ("value", "number_format", "expected"),
    [(7.0, "General", "7"), (7, "0.0", "7"), (7, "000", "007"), ("007", "@", "007")],
)
def test_an_id_is_read_as_it_was_typed(folder, value, number_format, expected):
    found = folder.book(formatted("A2", number_format), workers=[["id"], [value]])
    assert found["workers"] == [{"id": expected}]


@pytest.mark.parametrize(
    ("value", "number_format", "message"),
    [
        (100000, "0.00E+00", "shown as '0.00E"),
        (1.1, "General", "may not be what was typed"),
        (1234567890123450000, "General", "may not be what was typed"),
        (True, "General", "truth value TRUE"),
        (datetime.date(2027, 3, 1), "d-mmm", "is a date or a time"),
        (1234, "#,##0", "may be one id or several"),
        ("#REF!", "General", "spreadsheet error #REF!"),
        ("=A1", "General", "formula with no saved value"),
    ],
)
def test_a_cell_that_a_spreadsheet_may_have_changed_is_refused(
    folder, value, number_format, message
):
    place = r"book.xlsx, sheet 'tasks', row 2, column B \(preferences\): .*"
    with pytest.raises(InvalidInput, match=place + message):
        folder.book(
            formatted("B2", number_format, "tasks"), workers=WORKERS, tasks=[TASKS[0], ["t", value]]
        )


def test_such_cells_do_no_harm_in_an_ignored_column(folder):
    rows = [["id", "joined", "check"], ["a", datetime.date(2027, 3, 1), "=1/0"]]
    assert folder.book(workers=rows) == {"workers": [{"id": "a"}]}


def test_a_formula_gives_its_saved_value(folder):
    path = folder.save_book(workers=[WORKERS[0], ["a", "=1+2"]])
    rewrite(path, SHEET, rb"<v ?/>|<v></v>", b"<v>3</v>")
    assert folder.read(path)["workers"] == [{"id": "a", "effort": 3}]


def test_a_formula_saved_as_zero_counts_only_if_it_was_calculated(folder):
    path = folder.save_book(workers=[WORKERS[0], ["a", "=1-1"]])
    rewrite(path, SHEET, rb"<v ?/>|<v></v>", b"<v>0</v>")
    with pytest.raises(InvalidInput, match="formula with no saved value"):
        folder.read(path)
    rewrite(path, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert folder.read(path)["workers"] == [{"id": "a", "effort": 0}]


def test_a_merged_value_is_neither_shared_nor_dropped(folder):
    with pytest.raises(InvalidInput, match=r"row 3, column B \(effort\): the cell is merged"):
        folder.book(lambda book: book["workers"].merge_cells("B2:B3"), workers=WORKERS)


def test_a_merged_title_is_fine(folder):
    found = folder.book(
        lambda book: book["workers"].merge_cells("A1:D1"), workers=[["Hi"], *WORKERS]
    )
    assert len(found["workers"]) == 2


def test_what_is_hidden_is_read_with_a_warning(folder):
    def hide(book):
        book["workers"].row_dimensions[3].hidden = True
        book["tasks"].sheet_state = "hidden"

    found = folder.book(hide, workers=WORKERS, tasks=TASKS, notes=[["x"]], blank=[])
    assert (len(found["workers"]), len(found["tasks"])) == (2, 1)
    assert folder.warnings == [
        "book.xlsx: the sheet 'notes' is ignored",
        "book.xlsx, sheet 'workers', row 3: a hidden row is read like any other",
        "book.xlsx, sheet 'tasks': a hidden sheet is read like any other",
    ]


def test_a_wrong_stated_size_of_sheet_loses_no_rows(folder):
    path = folder.save_book(workers=WORKERS)
    rewrite(path, SHEET, b'ref="A1:B3"', b'ref="A1:A1"')
    assert len(folder.read(path)["workers"]) == 2


def test_a_stray_cell_in_the_far_corner_costs_nothing(folder):
    folder.book(lambda book: book["workers"].cell(1048576, 16384, "x"), workers=WORKERS)
    assert "row 1048576, column XFD: a value under no heading is ignored" in folder.warnings[0]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"March": WORKERS, "April": WORKERS}, "which sheet holds the workers"),
        ({"workers": WORKERS, "pair": [["task"]]}, "--sheet pairs=pair"),
        ({"workers": WORKERS, "workers ": WORKERS}, "which sheet holds the workers"),
        ({"workers": WORKERS, "COI": [["task"]]}, "--sheet conflicts=COI"),
        ({"tasks": TASKS, "Clubs": WORKERS}, "--sheet workers=Clubs"),
        ({"workers": WORKERS, "round": [["field", "value"], ["sead", 1]]}, "unknown field 'sead'"),
    ],
)
def test_sheets_that_leave_a_doubt_are_refused(folder, sheets, message):
    with pytest.raises(InvalidInput, match=message):
        folder.book(**sheets)


def test_one_table_is_the_sheet_of_its_name_or_the_only_sheet(folder):
    for sheets in ({"Sheet1": WORKERS, "Sheet2": []}, {"tasks": TASKS, "workers": WORKERS}):
        assert len(folder.read({"workers": folder.save_book(**sheets)})["workers"]) == 2
    with pytest.raises(InvalidInput, match="--sheet workers=April"):
        folder.read({"workers": folder.save_book(March=WORKERS, April=WORKERS)})


def test_a_workbook_that_unpacks_past_the_limit_is_refused(folder):
    folder.limits = Limits(max_bytes=100_000)
    path = folder.save_book(workers=WORKERS)
    rewrite(path, SHEET, b"<sheetData>", b"<sheetData>" + b" " * 10**6)
    with pytest.raises(TooLarge, match=r"unpacks to too many bytes.*TAM_MAX_BYTES"):
        folder.read(path)


def test_a_sheet_with_too_many_rows_is_refused_before_its_end(folder):
    folder.limits = Limits(max_workers=5)
    path = folder.save_book(workers=[["id"], *([n] for n in range(100))])
    rewrite(path, SHEET, b"</sheetData>", b"")
    with pytest.raises(TooLarge, match="TAM_MAX_WORKERS"):
        folder.read(path)


def test_a_workbook_is_refused_if_it_understates_its_size(folder):
    folder.limits = Limits(max_bytes=100_000)
    path = folder.path / folder.save_book(workers=WORKERS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", b" " * 10**6)
    path.write_bytes(path.read_bytes().replace(struct.pack("<I", 10**6), struct.pack("<I", 10)))
    with pytest.raises(InvalidInput, match="damaged"):
        folder.read(path.name)


def test_a_damaged_or_locked_workbook_is_named_as_such(folder):
    path = folder.path / folder.save_book(workers=WORKERS)
    rewrite(path, SHEET, b"</sheetData>", b"")
    with pytest.raises(InvalidInput, match=r"sheet 'workers': .* or is damaged"):
        folder.read(path.name)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InvalidInput, match="or is damaged"):
        folder.read(path.name)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(InvalidInput, match="has a password"):
        folder.read(path.name)


def test_a_workbook_is_known_by_its_content(folder):
    (folder.path / folder.save_book(workers=WORKERS)).rename("download")
    (folder.path / "round.xlsx").write_text("{}")
    assert (is_workbook("download"), is_workbook("round.xlsx")) == (True, False)


def test_an_empty_value_on_the_round_sheet_leaves_the_field_absent(folder):
    fields = [["field", "value"], ["id", "r"], ["seed", None]]
    assert folder.book(workers=[["id"]], round=fields) == {"id": "r", "workers": []}


def test_a_strict_workbook_is_told_how_to_be_saved(folder):
    path = folder.save_book(workers=WORKERS)
    ordinary = b"schemas.openxmlformats.org/officeDocument/2006/relationships"
    rewrite(path, "xl/workbook.xml", ordinary, b"purl.oclc.org/ooxml/officeDocument/relationships")
    with pytest.raises(InvalidInput, match="not as Strict Open XML"):
        folder.read(path)


def test_sheets_of_other_titles_are_named_by_a_flag(folder):
    book = folder.save_book(**{"Form Responses 1": TASKS, "Clubs": WORKERS})
    assert "--sheet 'tasks=Form Responses 1'" in str(folder.reader.round(book))
    folder.use("--sheet 'tasks=form responses 1' --sheet workers=Clubs")
    for source in (book, {"workers": book, "tasks": book}):
        assert folder.read(source)["tasks"] == [{"id": "t", "preferences": ["a"]}]
    folder.use("--sheet tasks=Replies")
    assert "no sheet is named 'Replies'" in str(folder.reader.round(book))


def test_a_merge_over_ignored_columns_is_not_expanded(folder):
    book = folder.save_book(workers=[["id", "note"], ["a", "x"]])
    merge = b'</sheetData><mergeCells><mergeCell ref="B2:XFD1048576"/></mergeCells>'
    rewrite(book, SHEET, b"</sheetData>", merge)
    assert folder.read(book)["workers"] == [{"id": "a"}]


@pytest.mark.parametrize(
    ("part", "pattern", "replacement"),
    [
        (
            SHEET,
            b"</sheetData>",
            b'</sheetData><dataValidations><dataValidation sqref="A:A"/></dataValidations>',
        ),
        (SHEET, b"</sheetData>", b'</sheetData><autoFilter ref="1:1"/><pageSetup scale="big"/>'),
        ("xl/styles.xml", b"</fills>", b"<fill/></fills>"),
        ("xl/styles.xml", b'<family val="2" ?/>', b'<family val="34"/>'),
        (
            SHEET,
            b'<c r="A2".*?</c>',
            b'<c r="A2" t="inlineStr"><is><r><rPr><family val="34"/></rPr><t>a</t></r></is></c>',
        ),
    ],
)
def test_a_part_that_is_never_used_cannot_damage_a_workbook(folder, part, pattern, replacement):
    book = folder.save_book(workers=WORKERS)
    rewrite(book, part, pattern, replacement)
    assert folder.read(book)["workers"] == [{"id": "a", "effort": 1.5}, {"id": "b", "effort": 2}]


def test_a_sheet_of_conflicts_forbids_its_pairs(folder):
    conflicts = [["Paper", "Reviewer"], ["t", "a"]]
    found = folder.book(workers=WORKERS, tasks=[["id"], ["t"]], Conflicts=conflicts)
    assert found["tasks"] == [{"id": "t", "exclude": ["a"], "preferences": "*"}]


def test_an_escape_is_undone_once(folder):
    book = folder.save_book(workers=[["id"], ["NAME"]])
    with zipfile.ZipFile(book) as archive:
        (part,) = (name for name in archive.namelist() if b"NAME" in archive.read(name))
    rewrite(book, part, b"NAME", b"cell_x005F_x0042_y0001")
    assert folder.read(book)["workers"] == [{"id": "cell_x0042_y0001"}]
