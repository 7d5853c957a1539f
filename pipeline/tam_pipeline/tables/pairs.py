"""Who accepts whom, from a row for each pair or from a grid."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables import bids
from tam_pipeline.tables.bids import REFUSED, InDoubt, Levels
from tam_pipeline.tables.cells import BadCell, Cell, shown
from tam_pipeline.tables.ids import KnownIds, folded, read_id
from tam_pipeline.tables.inference.grid import Grid, Side
from tam_pipeline.tables.inference.pair_columns import Known
from tam_pipeline.tables.table import GRID, Table
from tam_pipeline.tables.vocabulary import FORBIDDING, RANK, RATING, words
from tam_pipeline.text import quote, quote_some

_MAX_PLACES = 100
_NO_CONFLICT = re.compile(r"no (conflicts?( of interest)?|coi)|none declared")
_UNRANKED = 1e300  # the level of an accepted pair whose rank is empty


class Pairs:
    """Each task's level for each worker. If `strict`, an unknown worker is an error."""

    def __init__(self, table: Table, grid: Grid | None, known: Known, *, strict: bool) -> None:
        self.levels: defaultdict[str, dict[str, float]] = defaultdict(dict)  # by task, by worker
        self.named: dict[Side, dict[str, None]] = {"task": {}, "worker": {}}  # in the table's order
        self._blank = REFUSED  # the level of a pair with no bid
        self.ranked = False
        self._are_places = False  # whether the levels are ranks that the table states
        self._table, self._known, self._strict = table, known, strict
        if grid:
            self._read_grid(grid)
        else:
            self._read_rows()
        table.notes.raise_problems()
        levels = {self._blank}.union(*(each.values() for each in self.levels.values()))
        self._places = _places(levels - {REFUSED}, stated=self._are_places)

    @property
    def accepts_blanks(self) -> bool:
        return self._blank != REFUSED

    def accepted(self, task: str) -> list[str]:
        return [worker for worker, level in self.levels[task].items() if level != REFUSED]

    def refused(self, task: str) -> list[str]:
        return [worker for worker, level in self.levels[task].items() if level == REFUSED]

    def ranking(self, task: str, workers: KnownIds) -> list[Any]:
        """A level has the same place for every task, unless the table has very many levels."""
        stated = self.levels[task]
        if self._blank != REFUSED:
            stated = {**dict.fromkeys(workers, self._blank), **stated}
        levels = set(stated.values()) - {REFUSED}
        places = self._places or {level: at for at, level in enumerate(sorted(levels), 1)}
        ties: list[list[str]] = [[] for _ in range(max(map(places.__getitem__, levels), default=0))]
        for worker, level in stated.items():
            if level != REFUSED:
                ties[places[level] - 1].append(worker)
        return [tie[0] if len(tie) == 1 else tie for tie in ties]

    def _add(self, task: str, worker: str, level: float) -> None:
        """Of two bids on one pair, a refusal counts, and otherwise the better."""
        earlier = self.levels[task].setdefault(worker, level)
        if earlier != level:
            both = earlier, level
            self.levels[task][worker] = REFUSED if REFUSED in both else min(both)

    def _ids(self, side: Side, field: str) -> dict[int, str]:
        known = self._known[side]

        def read(cell: Cell) -> str:
            name = read_id(cell)
            if known is None or name in known:
                return name if known is None else known.spelling(name)
            if side == "task":
                raise BadCell(f"{quote(name)} is not among the tasks: add it, or delete this row")
            if self._strict and name != "*":
                raise BadCell(f"{quote(name)} is not among the workers: give one id a row")
            return name

        ids = dict(self._table.read(field, read))
        self.named[side] = dict.fromkeys(ids.values())
        return ids

    def _read_rows(self) -> None:
        table = self._table
        tasks, workers = self._ids("task", "task"), self._ids("worker", "worker")
        levels = self._column_levels("bid") if "bid" in table.fields else dict.fromkeys(tasks, 1.0)
        if "rank" in table.fields and table.options.ranked:
            ranks = self._column_levels("rank")
            accepted = [row for row, level in levels.items() if level != REFUSED]
            levels.update((row, ranks.get(row, _UNRANKED)) for row in accepted)
        for index in table.fields.get("conflict", ()):
            conflicts = [row for row, conflict in table.read_at(index, _is_conflict) if conflict]
            levels.update(dict.fromkeys(conflicts, REFUSED))
            message = f"a pair marked in {quote(table.heading(index))} does not accept"
            table.notes.warn(table.name, message + table.way_out(index))
        table.notes.raise_problems()
        if table.options.accept and "bid" not in table.fields:
            self._blank = bids.given_levels((), table.options.accept).get("", REFUSED) + 1
        for row, level in levels.items():
            self._add(tasks[row], workers[row], level)
        if self._blank == REFUSED and set(levels.values()) == {REFUSED}:
            message = "every pair here is refused: --accept blank accepts all the others"
            table.notes.warn(table.name, message)

    def _column_levels(self, field: str) -> dict[int, float]:
        table, index = self._table, self._table.fields[field][0]
        texts = dict(table.read_at(index, shown))
        subject = f"the column {quote(table.heading(index))}"
        distinct = {*texts.values(), *([""] if len(texts) < len(table.rows) else [])}
        levels = self._interpret(distinct, subject, field, table.heading(index))
        self.ranked = table.options.ranked
        return {row: levels[text] for row, text in texts.items() if text in levels}

    def _read_grid(self, grid: Grid) -> None:
        table = self._table
        across: Side = "task" if grid.side == "worker" else "worker"
        key = across if across in table.fields else "id"
        keys = self._ids(across, key)
        corner = table.heading(table.fields[key][0])  # it may be the grid's title
        question = grid.question or (corner if FORBIDDING.search(words(corner)) else "")
        self.named[grid.side] = dict.fromkeys(grid.ids.values())
        marks = {i: list(table.read_at(i, _mark_reader(name))) for i, name in grid.ids.items()}
        table.notes.raise_problems()
        texts = {text for column in marks.values() for _, text in column}
        if sum(map(len, marks.values())) < len(keys) * len(marks):
            texts.add("")
        subject = (
            f"the grid with a column for each {grid.side} ({quote_some([*grid.ids.values()], 3)})"
        )
        self.ranked = table.options.ranked or "ranking" in table.named or bids.are_places(texts)
        levels = self._interpret(texts, subject, GRID, question)
        for index, name in grid.ids.items():
            for row, text in marks[index]:
                if text in levels:
                    task, worker = (keys[row], name) if across == "task" else (name, keys[row])
                    self._add(task, worker, levels[text])
        if self._are_bare_ranks(texts, question):
            self._check_ranks(subject, set(levels.values()) - {REFUSED})

    def _are_bare_ranks(self, texts: set[str], question: str) -> bool:
        said = self._table.options.accept or RANK.search(words(question))
        return not said and self.ranked and bids.are_ranks(texts)

    def _check_ranks(self, subject: str, numbers: set[float]) -> None:
        """Every ranking starts at 1. Ratings, in which the highest is best, seldom all do."""
        for levels in self.levels.values():
            if min(levels.values()) not in (1, REFUSED):
                raise InvalidInput(
                    f"{self._table.name}: in {subject}, {bids.unclear_numbers(numbers)}"
                )

    def _interpret(self, texts: set[str], subject: str, field: str, heading: str) -> Levels:
        """Returns what the bids mean, and reports it."""
        table = self._table
        try:
            levels = self._meaning(texts, field, words(heading))
        except InDoubt as doubt:
            raise InvalidInput(
                f"{table.name}: in {subject}, {doubt}{table.way_out(field)}"
            ) from None
        if field != "rank":
            self._blank = levels.get("", REFUSED)
            meaning = _in_words({**dict.fromkeys(texts, REFUSED), **levels})
            table.notes.warn(table.name, f"{subject} holds bids. {meaning}{table.way_out(field)}")
        if not (table.options.ranked or self.ranked) and bids.are_ranks(texts - {"1"}):
            message = "a task's workers are a set: --ranked reads the numbers as an order"
            table.notes.warn(table.name, message)
        return levels

    def _meaning(self, texts: set[str], field: str, heading: str) -> Levels:
        options = self._table.options
        if options.accept and not (field == "rank" and "bid" in self._table.fields):
            return bids.given_levels(texts, options.accept)
        if FORBIDDING.search(heading) and not RANK.search(heading):
            noes = sorted(filter(bids.says_no, texts))
            marks = bids.accept_flags(sorted(texts - {"", *noes})[:8] or ["yes"])
            raise InDoubt(
                "a mark may forbid a pair: list what accepts, best first, as with "
                f"{bids.accept_flags([*noes, bids.BLANK])} or {marks}"
            )
        said = field == "rank" or RANK.search(heading) or (field == GRID and self.ranked)
        is_ranks = said and not RATING.search(heading) and bids.are_ranks(texts)
        if is_ranks or bids.are_places(texts):
            self._are_places = True
            return bids.rank_levels(texts)
        if field == "rank" and "0" in texts:
            raise InDoubt("0 may be the best rank or none: give --accept=0..99 or --accept=1..99")
        levels = bids.word_levels(texts)
        if "" in texts and set(levels.values()) == {REFUSED} and field != "rank":
            raise InDoubt(
                f"no mark accepts, so an empty cell may: give --accept {bids.BLANK} if it does, "
                "and --accept yes if it does not"
            )
        return levels


def _places(levels: set[float], *, stated: bool) -> dict[float, int]:
    """A stated rank of 3 stays 3, even if no row has a 2."""
    if stated and levels.issubset(range(1, _MAX_PLACES + 1)):
        return {level: int(level) for level in levels}
    ordered = sorted(levels)
    return {level: at for at, level in enumerate(ordered, 1)} if len(ordered) <= _MAX_PLACES else {}


def _mark_reader(name: str) -> Callable[[Cell], str]:
    """SurveyMonkey marks a ticked box with the box's own label."""
    return lambda cell: "yes" if cell == name and not bids.number_in(name) else shown(cell)


def _is_conflict(cell: Cell) -> bool:
    text = folded(shown(cell))
    return not (bids.is_no_bid(text) or bids.says_no(text) or _NO_CONFLICT.fullmatch(text))


def _in_words(levels: Levels) -> str:
    ordered = sorted(levels, key=lambda text: (levels[text], text))
    sides = {
        "Accepted": [text for text in ordered if levels[text] != REFUSED],
        "Not accepted": [text for text in ordered if levels[text] == REFUSED],
    }
    return ". ".join(
        f"{name}: {quote_some([text or bids.BLANK for text in texts], 6)}"
        for name, texts in sides.items()
        if texts
    )
