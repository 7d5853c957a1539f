"""Rows that look like no data: totals, and headers below the header."""

import re
from collections.abc import Iterator
from math import isclose

from tam_pipeline.tables.cells import Cell, Column, Number, shown
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import GRID
from tam_pipeline.tables.values.numbers import readings
from tam_pipeline.tables.values.vocabulary import words

_UNSPACED = ("合計", "合计", "総計", "总计", "小計", "小计", "集計", "汇总", "합계", "소계", "รวม")
_TOTALS = (
    *("total", "totals", "totale", "totali", "totaal", "totalt", "totaux", "sous-total", "i alt"),
    *("subtotal", "subtotals", "sub-total", "subtotale", "subtotaal", "sum", "suma", "summa"),
    *("summe", "gesamtsumme", "zwischensumme", "gesamt", "insgesamt", "ergebnis", "teilergebnis"),
    *("gesamtergebnis", "somme", "somma", "soma", "összesen", "mindösszesen", "összeg"),
    *("részösszeg", "razem", "ogółem", "celkem", "celkom", "spolu", "toplam", "yhteensä", "kokku"),
    *("ukupno", "skupaj", "jumlah", "tổng", "итог", "итого", "всего", "разом", "σύνολο", "कुल"),
    *("végösszeg", "المجموع", "الإجمالي", *_UNSPACED),
)
_LABEL = re.compile(rf"(?<!\S)(?:{'|'.join(_TOTALS)})(?!\S)|(?:{'|'.join(_UNSPACED)})$")
_QUALIFIER = re.compile(r"( (general|générale?|geral|generale|genel|overall|#|\d+))+$")
_NAMES_TOO = ("sum", "suma", "summa", "soma", "somme", "somma")  # of clubs and people
_FOOTER = re.compile(
    r"(totals?|sum|count|average|anzahl|mittelwert|durchschnitt|moyenne|promedio):?"
    r"|total: ?\d.*|\(\d+ rows?( affected)?\)",
    re.IGNORECASE,
)
# These are common words, so the row counts as a total only if its sum shows.
_EVERYONE = re.compile(r"(all|overall|alle|tous|todos|everyone)( [^\W\d]+)?$")
_TALLY = re.compile(r"[0-9]+( ?[:/] ?[0-9]+)*")  # Doodle counts yes, maybe and no as 2:0:1
_ID_HEADING = re.compile(
    r"(?:(?:response|respondent|participant|worker|task|student|your|full|teilnehmer|antwort) )?"
    r"(?:id|identifier|identifiant|identificador|kennung|name|nombre|e ?mail(?: add?resse?)?)"
)


def suspect_rows(table: Table, key: int) -> dict[int, str]:
    """Returns what each suspect row looks like. `key` is the column of ids."""
    return {
        **dict.fromkeys(_footnote(table, key), "looks like a footnote"),
        **dict.fromkeys(_totals(table, key), "looks like a row of totals"),
        **dict.fromkeys(_further_headers(table, key), "looks like a further header row"),
        **dict.fromkeys(_repeated_headers(table, key), "repeats the header"),
    }


def tallies(table: Table) -> list[int]:
    """Returns the last row of a grid of words, if it holds a number in every column."""
    columns = [table.columns[index] for index in table.fields.get(GRID, ())]
    if len(columns) < 2 or not all(column.rows[-1:] == table.rows[-1:] != [] for column in columns):
        return []
    counts = {shown(column.cells[-1]) for column in columns}
    marks = {shown(cell) for column in columns for cell in column.cells[:-1]}
    is_tally = marks and all(map(_TALLY.fullmatch, counts)) and not any(map(readings, marks))
    return table.rows[-1:] if is_tally else []


def _footnote(table: Table, key: int) -> list[int]:
    """Returns the last row, if it is set apart and holds only a phrase that is unlike the ids."""
    rows, ids = table.rows, table.columns[key]
    if len(rows) < 2 or rows[-1] == rows[-2] + 1:
        return []
    if [at for at, each in table.columns.items() if each.rows[-1:] == rows[-1:]] != [key]:
        return []
    *others, last = (len(shown(cell).split()) for cell in ids.cells)
    return rows[-1:] if last > max(others, default=1) else []


def _repeated_headers(table: Table, key: int) -> Iterator[int]:
    headings = table.header.row.cells
    if headings.get(key) in table.columns[key].cells:
        read = table.read_columns()
        for row, cell in table.columns[key]:
            if cell == headings[key] and all(
                table.columns[index].get(row) == headings.get(index) for index in read
            ):
                yield row


def _further_headers(table: Table, key: int) -> list[int]:
    """Returns the first rows, down to the last of two that reads like a header."""
    top = table.rows[:2]
    if top and _addresses_respondent(table, top[-1], key):
        return top
    for row in top[:1]:
        label = shown(table.columns[key].get(row) or "")
        plain_word = label.isalpha() and (label.islower() or label.isupper())  # ID is Idaho
        names_ids = _ID_HEADING.fullmatch(words(label)) and not plain_word
        columns = (table.columns[index] for index in table.read_columns())
        if (
            names_ids
            or _addresses_respondent(table, row, key)
            or any(len(column) > 2 and _asks_alone(column, row) for column in columns)
        ):
            return [row]
    return []


def _addresses_respondent(table: Table, row: int, key: int) -> bool:
    cells = [table.columns[index].get(row) for index in table.read_columns()]
    is_personal = "your" in words(shown(table.columns[key].get(row) or "")).split()
    return "Open-Ended Response" in cells or (is_personal and _asks_alone(table.columns[key], row))


def _asks_alone(column: Column, row: int) -> bool:
    asking = (at for at, cell in column if _asks(shown(cell)))
    return _asks(shown(column.get(row) or "")) and list(asking) == [row]


def _asks(text: str) -> bool:
    return text.endswith("?") and " " in text


def _totals(table: Table, key: int) -> Iterator[int]:
    """A label such as `North Total` makes a row suspect. `Total Fitness` must also hold a sum."""
    column = table.columns[key]
    if column.rows[-1:] == table.rows[-1:] != [] and _FOOTER.fullmatch(shown(column.cells[-1])):
        yield column.rows[-1]
    labels = _labelled(table, key)
    yield from _sums(table, key, labels) if labels else ()
    for row in {*column.rows[:1], *column.rows[-1:]}:
        if _EVERYONE.match(words(shown(column.get(row) or ""))):
            yield from _sums(table, key, {row: ""})
    for row, label in labels.items():
        last = _QUALIFIER.sub("", label).rpartition(" ")[2]
        if label == "sum" or (
            (_LABEL.search(last) or _LABEL.fullmatch(label)) and last not in _NAMES_TOO
        ):
            yield row


def _labelled(table: Table, key: int) -> dict[int, str]:
    column = table.columns[key]
    everything = "\n".join([cell for cell in column.cells if isinstance(cell, str)]).lower()
    letters = set(everything)  # it rules out most words without a search
    if not (found := [word for word in _TOTALS if letters >= set(word) and word in everything]):
        return {}
    has_word = re.compile("|".join(found), re.IGNORECASE).search
    texts = ((row, cell) for row, cell in column if isinstance(cell, str) and has_word(cell))
    labels = ((row, " ".join(re.sub(r"[:()*]", " ", text.lower()).split())) for row, text in texts)
    return {row: label for row, label in labels if _LABEL.search(label)}


def _sums(table: Table, key: int, labels: dict[int, str]) -> Iterator[int]:
    """Yields the labelled rows that sum up others."""
    for index, column in table.columns.items():
        if index == key:
            continue
        values = [(row, value) for row, cell in column if (value := _value(cell)) is not None]
        if table.field_at.get(index) == GRID and all(row in labels for row, _ in values):
            yield from (row for row, _ in values)  # they count the marks
        for ordered in (values, values[::-1]):  # a total stands below its rows, or above them
            # Any worker might equal one neighbour.
            yield from (row for row, terms in _matching_sums(ordered, labels) if terms > 1)


def _matching_sums(
    values: list[tuple[int, float]], labels: dict[int, str]
) -> Iterator[tuple[int, int]]:
    """Yields each labelled row that sums the rows since the last such, or all, and their count."""
    group = total = 0.0
    in_group = in_total = 0
    for row, value in values:
        runs = ((group, in_group), (total, in_total)) if row in labels and value else ()
        if terms := max((count for run, count in runs if isclose(value, run)), default=0):
            yield row, terms
            group, in_group = 0.0, 0
        else:
            group, in_group = group + value, in_group + 1
            total, in_total = total + value, in_total + 1


def _value(cell: Cell) -> float | None:
    if isinstance(cell, Number):
        return cell.value
    return min(readings(cell).values(), key=abs, default=None) if isinstance(cell, str) else None
