import zipfile

import pytest

from tam_pipeline.errors import InvalidInput, TooLarge

NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)


def cell(text, attributes=""):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def number(shown, value):
    return cell(shown, f'office:value-type="float" office:value="{value}"')


def row(*cells, repeats=1):
    attributes = f'table:number-rows-repeated="{repeats}"'
    return f"<table:table-row {attributes}>{''.join(cells)}</table:table-row>"


def save(*rows):
    header = row(cell("id"), cell("effort"))
    table = f'<table:table table:name="workers">{header}{"".join(rows)}</table:table>'
    content = f"<office:document-content {NAMESPACES}>{table}</office:document-content>"
    with zipfile.ZipFile("book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)
    return "book.ods"


def test_an_ods_file_keeps_its_values_and_costs_nothing_for_its_empty_rows(folder):
    empty = row('<table:table-cell table:number-columns-repeated="16384"/>', repeats=10**6)
    book = save(
        row(number("007", 7), number("1,5", 1.5)), empty, row(cell("a<text:s/>b"), cell("2"))
    )
    assert folder.read(book)["workers"] == [
        {"id": "007", "effort": 1.5},
        {"id": "a b", "effort": 2},
    ]


@pytest.mark.parametrize(
    ("effort", "message"),
    [
        (cell("#DIV/0!"), "error #DIV/0!"),
        (cell("5 Jan", 'office:value-type="date" office:date-value="2027-01-05"'), "is a date"),
        ('<table:table-cell table:formula="of:=1+1"/>', "formula with no saved value"),
    ],
)
def test_a_cell_that_cannot_be_trusted_is_refused(folder, effort, message):
    with pytest.raises(InvalidInput, match=f"row 2, column B .*{message}"):
        folder.read(save(row(cell("a"), effort)))


def test_a_row_that_repeats_past_the_limit_is_refused_before_it_is_written_out(folder):
    with pytest.raises(TooLarge, match="TAM_MAX_BYTES"):
        folder.read(save(row(cell("a"), repeats=10**12)))
