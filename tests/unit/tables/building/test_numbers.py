import pytest

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.options import TableOptions


def efforts(folder, delimiter, *cells):
    rows = [f"id{delimiter}effort", *(f'w{i}{delimiter}"{cell}"' for i, cell in enumerate(cells))]
    return [worker["effort"] for worker in folder.csv(workers="\n".join(rows))["workers"]]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("2.01", 2.01), ("2,01", 2.01), (".5", 0.5), ("0,125", 0.125), ("1234,567", 1234.567)],
        *[("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1,234,567", 1234567), ("1'234", 1234)],
        *[("1\u202f234,5", 1234.5), ("1E-3", 0.001), ("1,5e+2", 150), ("+3", 3), ("\u22120", 0)],
        *[("57%", 0.57), ("\uff13\uff0e\uff15", 3.5), ("007", 7)],
    ],
)
def test_a_number_with_one_meaning_is_read(folder, cell, value):
    assert efforts(folder, ";", cell) == [value]


@pytest.mark.parametrize(
    "cell", ["1,2,3", "12,34.5", "1 2", "3 h", "$5", "nan", "1_0", ".", "TRUE"]
)
def test_anything_else_is_not_a_number(folder, cell):
    with pytest.raises(InvalidInput, match=r"row 2, column B \(effort\): .* is not a number"):
        efforts(folder, ";", cell, "1")


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (",", ["1,234"]),
        (";", ["1,234"]),
        (";", ["1.234"]),
        ("\t", ["1.234"]),
        (",", ["1,234", "2.5"]),
        (",", ["1.234", "2,5"]),
        (";", ["1,234", "2,5", "2.5"]),
    ],
)
def test_an_ambiguous_number_names_its_cell_and_the_option(folder, delimiter, cells):
    with pytest.raises(
        InvalidInput, match=r"row 2, column B \(effort\): '1.234' has two meanings.* --decimal"
    ):
        efforts(folder, delimiter, *cells)


@pytest.mark.parametrize(
    ("delimiter", "cells"), [(",", ["1.234"]), (";", ["1,234", "2,5"]), ("\t", ["1.234", "2.5"])]
)
def test_a_table_that_shows_its_decimal_mark_needs_no_option(folder, delimiter, cells):
    assert efforts(folder, delimiter, *cells)[0] == 1.234


@pytest.mark.parametrize(("decimal", "values"), [("point", [1234, 1.5]), ("comma", [1.234, 1500])])
def test_the_option_settles_it(folder, decimal, values):
    folder.options = TableOptions(decimal)
    assert efforts(folder, ";", "1,234", "1.500") == values


def test_a_number_that_contradicts_the_option_is_refused(folder):
    folder.options = TableOptions("comma")
    with pytest.raises(InvalidInput, match=r"'1\.5' is not a number with a decimal comma"):
        efforts(folder, ";", "1.5")
