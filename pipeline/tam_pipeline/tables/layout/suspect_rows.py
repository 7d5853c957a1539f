"""Rows that look like no data: totals, footnotes, and headers below the header."""

import re
from collections.abc import Iterator
from itertools import filterfalse
from math import isclose

from tam_pipeline.tables.cells import shown
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import GRID
from tam_pipeline.tables.values.bids import number_in, refuses, truth_of
from tam_pipeline.tables.values.vocabulary import PERSON, words

_TOTALS = (
    "total|totals|totale|totali|totaal|totalt|totaux|subtotal|subtotals|subtotale|subtotaal|i alt"
    "|summe|gesamtsumme|zwischensumme|gesamt|insgesamt|ergebnis|teilergebnis|gesamtergebnis|razem"
    "|összesen|mindösszesen|összeg|végösszeg|részösszeg|ogółem|celkem|celkom|spolu|toplam|yhteensä"
    "|kokku|ukupno|skupaj|jumlah|tổng|итог|итого|всего|разом|σύνολο|कुल|المجموع|الإجمالي"
)
_UNSPACED = "合計|合计|総計|总计|小計|小计|集計|汇总|합계|소계|รวม"
_COMMON = "sum|suma|summa|soma|somme|somma|all|overall|alle|tous|todos|everyone"  # names too
_TOTAL = re.compile(rf"(\b({_TOTALS})( g.n.rale?| geral)?|{_UNSPACED}|^sum)[\d\s:()*#]*$")
_MAY_BE_TOTAL = re.compile(rf"\b({_TOTALS}|{_COMMON})\b|{_UNSPACED}")
_FOOTER = re.compile(
    r"(count|average|anzahl|mittelwert|durchschnitt|moyenne|promedio):?|\(\d+ rows?.*"
)
_TALLY = re.compile(r"[0-9]+( ?[:/] ?[0-9]+)*")  # Doodle counts yes, maybe and no as 2:0:1
_ID_HEADING = re.compile(rf"(\w+ )?({PERSON.pattern}|id|identifi\w+|kennung|name|nombre)")


def suspect_rows(table: Table, key: int) -> dict[int, str]:
    """Returns what each suspect row looks like. `key` is the column of ids."""
    return {
        **dict.fromkeys(_footnote(table, key), "looks like a footnote"),
        **dict.fromkeys(_totals(table, key), "looks like a row of totals"),
        **dict.fromkeys(_headers(table, key), "looks like a further header row"),
    }


def tallies(table: Table) -> Iterator[tuple[int, bool]]:
    """Yields a row of numbers at an end of a grid of words, and whether they count the words."""
    columns = [table.columns[index] for index in table.fields.get(GRID, ())]
    for row in (table.rows[-1], table.rows[0]) if columns[1:] and table.rows[1:] else ():
        numbers = [shown(column.get(row) or "") for column in columns]
        if not all(map(_TALLY.fullmatch, numbers)):
            continue
        marks = [[shown(cell) for at, cell in column if at != row] for column in columns]
        distinct = set().union(*marks)
        if distinct and all(number_in(mark) is None for mark in distinct):
            # A count may or may not take in the maybes.
            kinds = set(filter(truth_of, distinct)), set(filterfalse(refuses, distinct))
            counts = ([str(sum(m in kind for m in each)) for each in marks] for kind in kinds)
            yield row, numbers in counts or not any(map(str.isdigit, numbers))
            return


def _footnote(table: Table, key: int) -> list[int]:
    """Returns the last row, if it is set apart and holds only a phrase that is unlike the ids."""
    rows = table.rows
    filled = [at for at, column in table.columns.items() if column.rows[-1:] == rows[-1:]]
    if len(rows) < 2 or rows[-1] == rows[-2] + 1 or filled != [key]:
        return []
    *others, last = (len(shown(cell).split()) for cell in table.columns[key].cells)
    return rows[-1:] if last > max(others, default=1) else []


def _headers(table: Table, key: int) -> Iterator[int]:
    """Yields rows that repeat the header, and first rows that hold a heading or a question."""
    ids, heading = table.columns[key], table.header.row.cells.get(key)
    yield from (row for row, cell in ids if cell == heading) if heading in ids.cells else ()
    for count, row in enumerate(table.rows[:2], 1):
        label = shown(ids.get(row) or "")
        is_plain_word = label.isalpha() and (label.islower() or label.isupper())  # ID is Idaho
        if (
            count == 1
            and _ID_HEADING.fullmatch(words(label))
            and not (is_plain_word or "@" in label)
        ):
            yield row
        for column in map(table.columns.__getitem__, table.read_columns()):
            asks = len(column) > 2 and _asks(shown(column.get(row) or ""))
            if asks and sum(_asks(shown(cell)) for cell in column.cells) == 1:
                yield from table.rows[:count]


def _asks(text: str) -> bool:
    return (text.endswith("?") and " " in text) or text == "Open-Ended Response"


def _totals(table: Table, key: int) -> Iterator[int]:
    """A label such as `North Total` makes a row suspect. `Total Fitness` must also hold a sum."""
    ids = table.columns[key]
    yield from (row for row in ids.rows[-1:] if _FOOTER.fullmatch(shown(ids.cells[-1]).lower()))
    everything = "\n".join([cell for cell in ids.cells if isinstance(cell, str)]).lower()
    letters = set(everything)  # it rules out most words without a search
    candidates = f"{_TOTALS}|{_UNSPACED}|{_COMMON}".split("|")
    if not any(letters >= set(word) and word in everything for word in candidates):
        return
    labels = {row: text for row, cell in ids if _MAY_BE_TOTAL.search(text := shown(cell).lower())}
    yield from (row for row, label in labels.items() if _TOTAL.search(label))
    for column in (each for at, each in table.columns.items() if labels and at != key):
        values = [(row, number_in(shown(cell)) or 0) for row, cell in column]
        for ordered in (values, values[::-1]):  # a total stands below its rows, or above them
            run, total, count = 0.0, 0.0, 0
            for row, value in ordered:
                if (
                    row in labels
                    and value
                    and count > 1
                    and (isclose(value, run) or isclose(value, total))
                ):
                    yield row
                    run = 0.0
                else:
                    run, total, count = run + value, total + value, count + 1
