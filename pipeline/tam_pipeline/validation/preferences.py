"""Whom each task accepts: its list or all workers, narrowed by its rules.

Tasks that accept the same workers share one set, and `exclude` is kept apart so that they can.
"""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from tam_pipeline.market.accepted_sets import Sets, from_lists, share, starts_of
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.market import Int32s
from tam_pipeline.validation.columns import as_text
from tam_pipeline.validation.json_text.size_checks import check_pairs
from tam_pipeline.validation.lists import Lists, without_repeats
from tam_pipeline.validation.rules.rule_index import rule_key
from tam_pipeline.validation.structs import Task
from tam_pipeline.validation.values.problems import Problems
from tam_pipeline.validation.workers import WorkerColumns

_MAX_REMEMBERED = 8_000_000  # matches kept before the round is known to be within the pair limit
_WORTH_SHARING = 2**14, 4  # pairs in all, and for each task, past which twin lists are looked for
_ALL_WORKERS = -1  # in place of the number of a list

Matches = tuple[Int32s, Int32s | None]  # workers, and their ranks


class Preferences:
    """Checks the lists at once, and leaves "*" and rules to `arrays`."""

    def __init__(
        self,
        tasks: list[Task],
        detailed: Mapping[int, Task],
        workers: WorkerColumns,
        problems: Problems,
    ) -> None:
        self._tasks = tasks
        self._workers = workers
        self._problems = problems
        self.ranked = {at: task for at, task in detailed.items() if task.ranking is not None}
        self.lists = Lists(tasks, self.ranked, workers, problems)
        self._excluding = {at: task.exclude for at, task in detailed.items() if task.exclude}
        self.unknown_excluded: dict[str, list[int]] = {}  # tasks, by an id that no worker has

        groups: dict[bytes, list[int]] = {}
        for at, task in detailed.items():
            if task.requires is not None or task.near is not None:
                groups.setdefault(rule_key(task), []).append(at)
        self.by_rule = list(groups.values())  # the tasks with each `requires` and `near`

    def set_size(self, at: int) -> int:
        """Returns the size of one task's accepted set, and builds no other."""
        number = at if self.lists.set_of is None else int(self.lists.set_of[at])
        source = _ALL_WORKERS if at in self.lists.unlisted else number
        return len(self._match(at, self.lists.sets, source)[0])

    def arrays(self, limits: Limits) -> dict[str, Any]:
        """Returns the sets and the exclusions of a `Market`."""
        sets, set_of = self.lists.sets, self.lists.set_of
        if self.lists.unlisted or self.by_rule:
            sets, set_of = self._with_rules(*share(sets, set_of), limits)
        in_all, for_each = _WORTH_SHARING
        few = min(max(in_all, for_each * len(self._tasks)), limits.max_pairs)
        if set_of is not None or len(sets.accepted) > few:
            sets, set_of = share(sets, set_of)
        arrays = {"starts": sets.starts, "accepted": sets.accepted, "ranks": sets.ranks}
        return {**arrays, "set_of": set_of, **self._exclusions(sets, set_of)}

    def _with_rules(
        self, lists: Sets, list_of: Int32s | None, limits: Limits
    ) -> tuple[Sets, Int32s]:
        """Adds a set for each distinct rule on each distinct list, or on all workers."""
        sources = list(range(len(self._tasks))) if list_of is None else list_of.tolist()
        for at in self.lists.unlisted:
            sources[at] = _ALL_WORKERS
        unruled = sorted(set(self.lists.unlisted).difference(*self.by_rule))
        set_of = sources.copy()
        first_users: list[int] = []
        for group in (*self.by_rule, unruled):
            number_of: dict[int, int] = {}
            for at in group:
                if sources[at] not in number_of:
                    number_of[sources[at]] = len(lists.starts) - 1 + len(first_users)
                    first_users.append(at)
                set_of[at] = number_of[sources[at]]
        wanted = [(at, sources[at]) for at in first_users]
        return self._extended(lists, wanted, limits), np.array(set_of, np.int32)

    def _extended(self, lists: Sets, wanted: list[tuple[int, int]], limits: Limits) -> Sets:
        """Appends the matches of each task among its source. All are counted before any is kept."""
        slack = sum(map(len, self._excluding.values()))
        sizes, total = [], 0
        remembered: list[Matches] = []
        for at, source in wanted:
            matches = self._match(at, lists, source)
            sizes.append(len(matches[0]))
            total += sizes[-1]
            if total <= _MAX_REMEMBERED:
                remembered.append(matches)
            else:
                check_pairs(total - slack, limits, self._problems)

        starts = np.concatenate((lists.starts[:-1], lists.starts[-1] + starts_of(np.array(sizes))))
        accepted = np.concatenate((lists.accepted, np.zeros(total, np.int32)))
        ranks = None if lists.ranks is None else np.pad(lists.ranks, (0, total))
        sets = Sets(starts, accepted, ranks)
        again = (self._match(at, lists, source) for at, source in wanted[len(remembered) :])
        for number, (workers, places) in enumerate(chain(remembered, again), len(lists.starts) - 1):
            accepted[sets.span(number)] = workers
            if ranks is not None and places is not None:
                ranks[sets.span(number)] = places
        return sets

    def _match(self, at: int, lists: Sets, source: int) -> Matches:
        if source == _ALL_WORKERS:
            return self._workers.rules.match(self._tasks[at], None), None
        listed = lists.accepted[lists.span(source)]
        workers = self._workers.rules.match(self._tasks[at], listed)
        if lists.ranks is None:
            return workers, None
        return workers, lists.ranks[lists.span(source)][listed.searchsorted(workers)]

    def _exclusions(self, sets: Sets, set_of: Int32s | None) -> dict[str, Any]:
        """Keeps, of each task's `exclude`, the workers who are in its set."""
        if not self._excluding:
            return {}
        lists = list(map(without_repeats, self._excluding.values()))
        names = as_text(list(chain.from_iterable(lists)))
        number_of = self._workers.number_of
        workers = np.array([number_of.get(name, -1) for name in names], np.int64)
        tasks = np.array(list(self._excluding)).repeat(list(map(len, lists)))
        for place in np.flatnonzero(workers < 0).tolist():
            self.unknown_excluded.setdefault(names[place], []).append(int(tasks[place]))
        kept = sets.contain(tasks if set_of is None else set_of[tasks], workers)
        if not kept.any():
            return {}
        sizes = np.bincount(tasks[kept], minlength=len(self._tasks))
        starts, excluded, _ = from_lists(sizes, workers[kept], len(number_of))
        return {"excluded_starts": starts, "excluded": excluded}
