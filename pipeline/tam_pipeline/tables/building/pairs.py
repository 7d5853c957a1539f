"""Who accepts whom, from a row for each pair or from a grid."""

import re
from collections import defaultdict
from functools import partial
from itertools import chain, product
from pathlib import PurePath
from typing import Any

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.cells import BadCell, Cell, shown
from tam_pipeline.tables.inference.grid import OTHER, Grid, Known, Side
from tam_pipeline.tables.layout.rows import skip_rows
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.reading import Choice, Unanswered, ask
from tam_pipeline.tables.schema import GRID
from tam_pipeline.tables.values import bids
from tam_pipeline.tables.values.bids import BLANK, REFUSED, Levels
from tam_pipeline.tables.values.ids import KnownIds, folded, read_id
from tam_pipeline.tables.values.lists import WorkerLists
from tam_pipeline.tables.values.vocabulary import (
    ACCEPTING,
    FORBIDDING,
    IDENTIFYING,
    RANK,
    RATING,
    ROLES,
    words,
)
from tam_pipeline.text import quote, quote_some

_LISTED = "yes"  # the bid of a pair that is just listed
_MAX_PLACES = 100
_NO_CONFLICT = re.compile(r"no (conflicts?( of interest)?|coi)|none declared$")
# A grid's question that says only what the columns are, as `Which days?` and `Q3` do.
_NEUTRAL = re.compile(rf"which \w+|(?:(?:q|[0-9]+|{ROLES['worker'].pattern}) ?)*")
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
        self._forbids = table.schema.name == "conflicts"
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

    def _ids(self, side: Side, field: str) -> dict[int, list[str]]:
        """Returns the ids in each row. A cell may list several."""
        table, known = self._table, self._known[side]
        split = WorkerLists(known) if known else None

        def read(cell: Cell) -> list[str]:
            if not (known and split):
                return [read_id(cell)]
            if self._forbids and side == "worker":
                return split.excluded(cell, loosely=False)
            return [known.alike(name) or name for name in split(cell)]

        ids = dict(table.read(field, read))
        self.named[side] = named = dict.fromkeys(chain.from_iterable(ids.values()))
        unknown = set() if known is None else named.keys() - {*known, "*"}
        rows = [row for row in ids if unknown & {*ids[row]}] if unknown else []
        if rows and side == "task":
            about = "is about {}, which is not among the tasks"
            skip_rows(table, {row: about.format(quote_some(ids.pop(row))) for row in rows})
        elif rows and self._strict:
            raise ask_about_unknown(table.place(rows[0], field), quote_some(sorted(unknown)))
        return ids

    def _read_rows(self) -> None:
        table = self._table
        tasks, workers = self._ids("task", "task"), self._ids("worker", "worker")
        columns = (table.read_at(at, _is_conflict) for at in table.fields.get("conflict", ()))
        marked = {row for column in columns for row, is_conflict in column if is_conflict}
        if self._forbids:
            levels = dict.fromkeys(marked if "conflict" in table.fields else tasks, REFUSED)
        else:
            levels = self._row_levels() | dict.fromkeys(marked, REFUSED)
        table.notes.raise_problems()
        for row, level in levels.items():
            for task, worker in product(tasks.get(row, ()), workers[row]):
                self._add(task, worker, level)
        others = WorkerLists(self._known["worker"] or KnownIds(()))
        for index in table.fields.get("exclude", ()):
            for row, names in table.read_at(index, others.excluded):
                for task, worker in product(tasks.get(row, ()), names):
                    self._add(task, worker, REFUSED)
        if not self._forbids and self._blank == REFUSED and set(levels.values()) == {REFUSED}:
            self._ask_about_blanks("no pair here accepts")

    def _row_levels(self) -> dict[int, float]:
        table = self._table
        is_ranked = "rank" in table.fields
        if "bid" in table.fields:
            levels = self._column_levels("bid")
        elif is_ranked:
            levels = dict.fromkeys(table.rows, 1.0)
        else:
            headings = " ".join(table.heading(table.fields[side][0]) for side in OTHER)
            level = self._interpret({_LISTED}, "the list of pairs", "", headings)[_LISTED]
            # With a column of conflicts, the rows that it does not mark are no conflicts.
            levels = dict.fromkeys(table.rows, 1.0 if "conflict" in table.fields else level)
        if is_ranked:
            ranks = self._column_levels("rank")
            accepted = [row for row, level in levels.items() if level != REFUSED]
            levels.update((row, ranks.get(row, _UNRANKED)) for row in accepted)
        return levels

    def _column_levels(self, field: str) -> dict[int, float]:
        table, index = self._table, self._table.fields[field][0]
        texts = dict(table.read_at(index, shown))
        subject = f"the column {quote(table.heading(index))}"
        distinct = {*texts.values(), *([""] if len(texts) < len(table.rows) else [])}
        self.ranked = table.options.ranked or field == "rank"
        levels = self._interpret(distinct, subject, field, table.heading(index))
        return {row: levels[text] for row, text in texts.items() if text in levels}

    def _read_grid(self, grid: Grid) -> None:
        table, across = self._table, OTHER[grid.side]
        key = across if across in table.fields else "id"
        keys = self._ids(across, key)
        self.named[grid.side] = dict.fromkeys(grid.ids.values())
        marks = {i: list(table.read_at(i, partial(_mark, name))) for i, name in grid.ids.items()}
        table.notes.raise_problems()
        texts = {text for column in marks.values() for _, text in column}
        if sum(map(len, marks.values())) < len(keys) * len(marks):
            texts.add("")
        subject = f"the grid with a column for each {grid.side}"
        subject += f" ({quote_some([*grid.ids.values()], 3)})"
        if self._forbids:
            levels = dict.fromkeys(filter(_is_conflict, texts), REFUSED)
            if len(levels) == len(texts) > 1:
                raise InvalidInput(
                    f"{table.name}: it is not clear which of {quote_some(sorted(texts))} mark a "
                    "conflict: leave the other cells empty, or give the grid as the pairs"
                )
        else:
            self.ranked = table.options.ranked or "ranking" in table.named or bids.are_places(texts)
            # The corner may be the grid's title, and so may words that every heading has.
            corner = table.heading(table.fields[key][0])
            first, *others = [words(table.heading(index)).split() for index in grid.ids] or [[]]
            shared = " ".join(word for word in first if others and all(word in o for o in others))
            titles = [text for text in (corner, shared) if FORBIDDING.search(words(text))]
            levels = self._interpret(texts, subject, GRID, grid.question or " ".join(titles))
        for index, name in grid.ids.items():
            for row, text in marks[index]:
                for other in keys.get(row, ()) if text in levels else ():
                    task, worker = (other, name) if across == "task" else (name, other)
                    self._add(task, worker, levels[text])
        # Every ranking starts at 1. Ratings, in which the highest is best, seldom all do.
        if self._are_places and bids.are_ranks(texts) and not RANK.search(words(grid.question)):
            rows = self.levels.values()
            if any(min(each.values()) not in (1, REFUSED) for each in rows):
                doubt = bids.unclear_numbers(texts)
                raise ask(table.name, f"in {subject}, {doubt}", doubt.choices)

    def _interpret(self, texts: set[str], subject: str, field: str, heading: str) -> Levels:
        """Returns what the bids mean, and reports it."""
        table = self._table
        try:
            levels = self._meaning(texts, field, heading)
        except BadCell as doubt:
            raise ask(table.name, f"in {subject}, {doubt}", doubt.choices) from None
        if field != "rank":
            self._blank = levels.get("", REFUSED)
        if field in ("bid", GRID):
            accepting = sorted((t for t in levels if levels[t] != REFUSED), key=levels.__getitem__)
            named = quote_some([text or BLANK for text in accepting], 8) or "none"
            table.notes.warn(table.name, f"{subject} holds bids, and these accept: {named}")
        if field == GRID and "" in texts and set(levels.values()) == {REFUSED}:
            self._ask_about_blanks("no mark here accepts")
        return levels

    def _ask_about_blanks(self, cause: str) -> None:
        if not self._table.options.accept:
            choices = [bids.accepting_only([BLANK], "Yes"), bids.accepting_only([_LISTED], "No")]
            raise ask(self._table.name, f"{cause}. Does a pair with no bid accept?", choices)

    def _meaning(self, texts: set[str], field: str, heading: str) -> Levels:
        options, plain = self._table.options, words(heading)
        if options.accept and not (field == "rank" and "bid" in self._table.fields):
            levels = bids.given_levels(texts, options.accept)
            if set(levels.values()) == {REFUSED} and _LISTED not in options.accept:
                name, found = self._table.name, quote_some(sorted(levels))
                raise InvalidInput(f"{name}: none of its bids is to be accepted: {found}")
            return levels
        if field != "rank" and not RANK.search(plain):
            self._check_marks_accept(texts, heading, field)
        said = field == "rank" or RANK.search(plain) or (field == GRID and self.ranked)
        if bids.are_places(texts) or (said and not RATING.search(plain) and bids.are_ranks(texts)):
            if not (self.ranked or bids.are_places(texts)):
                raise bids.unclear_numbers(texts)
            self._are_places = True
            return bids.rank_levels(texts)
        if field == "rank" and "0" in texts:
            raise bids.unclear_numbers(texts)
        return bids.word_levels(texts, ranked=options.ranked)

    def _check_marks_accept(self, texts: set[str], heading: str, field: str) -> None:
        """A bare mark means what its question or its table's name says, unlike `preferred`."""
        marks = sorted(text for text in texts if bids.truth_of(text))
        plain = words(heading)
        is_unclear = field == GRID and not (ACCEPTING.search(plain) or _NEUTRAL.fullmatch(plain))
        is_bare = all(bids.truth_of(text) is not None or bids.is_no_bid(text) for text in texts)
        title = self._table.forbidding_title() if is_bare else None
        title = title or (None if field else self._unproven_list())
        if marks and (title or FORBIDDING.search(plain) or (is_unclear and is_bare)):
            noes = sorted(text for text in texts if bids.truth_of(text) is False)
            accepting = sorted(filter(bids.accepts, texts), key=lambda text: text not in marks)
            raise BadCell(
                f"what is listed or marked may be forbidden, going by {quote(title or heading)}. "
                "What does it mean?",
                bids.accepting_only([*noes, BLANK], "It is forbidden, and the rest is accepted"),
                bids.accepting_only(accepting, "It is accepted, and nothing else is"),
            )

    def _unproven_list(self) -> str | None:
        """Returns a bare list's name, unless that or its headings show it to be plain pairs."""
        table = self._table
        name = f"{PurePath(table.sheet.file).name} {table.sheet.title or ''}".strip()
        plain = words(name)
        sides = (table.fields[side][0] for side in OTHER)
        is_usual = all(table.says(at, IDENTIFYING, *ROLES.values()) for at in sides)
        is_named = "pairs" in plain.split() or ACCEPTING.search(plain)
        is_proven = is_usual or is_named or "conflict" in table.fields
        return None if is_proven and not FORBIDDING.search(plain) else name


def ask_about_unknown(place: str, ids: str) -> Unanswered:
    text = f"no worker has the id {ids}. Correct the id, or add the worker."
    return ask(place, text, [Choice("Leave such workers out", {"unknown_workers": "ignore"})])


def _places(levels: set[float], *, stated: bool) -> dict[float, int]:
    """A stated rank of 3 stays 3, even if no row has a 2."""
    if stated and levels.issubset(range(1, _MAX_PLACES + 1)):
        return {level: int(level) for level in levels}
    ordered = sorted(levels)
    return {level: at for at, level in enumerate(ordered, 1)} if len(ordered) <= _MAX_PLACES else {}


def _mark(label: str, cell: Cell) -> str:
    """SurveyMonkey marks a ticked box with the box's own label."""
    return _LISTED if cell == label and not bids.number_in(label) else shown(cell)


def _is_conflict(cell: Cell) -> bool:
    text = folded(shown(cell))
    return not (bids.is_no_bid(text) or bids.truth_of(text) is False or _NO_CONFLICT.match(text))
