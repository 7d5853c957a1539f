import datetime

import pytest
import xlwt

from tam_pipeline.errors import InvalidInput


def save(fill):
    book = xlwt.Workbook()
    sheet = book.add_sheet("workers")
    sheet.write(0, 0, "id")
    sheet.write(0, 1, "effort")
    sheet.write(1, 0, 7, xlwt.easyxf(num_format_str="000"))
    fill(sheet)
    book.save("book.xls")
    return "book.xls"


def test_an_xls_file_keeps_its_numbers_and_their_formats(folder):
    found = folder.read(save(lambda sheet: sheet.write(1, 1, 1.5)))
    assert found["workers"] == [{"id": "007", "effort": 1.5}]


@pytest.mark.parametrize(
    ("fill", "message"),
    [
        (lambda sheet: sheet.row(1).set_cell_error(1, "#REF!"), "error #REF!"),
        (
            lambda sheet: sheet.write(1, 1, datetime.date(2027, 1, 5), xlwt.easyxf("", "D-MMM")),
            "is a date",
        ),
    ],
)
def test_a_cell_that_cannot_be_trusted_is_refused(folder, fill, message):
    with pytest.raises(InvalidInput, match=f"row 2, column B .*{message}"):
        folder.read(save(fill))
