"""Solves an export's round again, and compares the outcome with the recorded result."""

from collections.abc import Sequence

import numpy as np

from tam_pipeline.audit.verify.differences import Difference, expect, item_named, shown
from tam_pipeline.audit.verify.feasibility import Numbered
from tam_pipeline.audit.verify.requesters import check_requesters
from tam_pipeline.market.catalog import Rule
from tam_pipeline.market.market import Int64s, Integers, Market, Pairs
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import assign, rule_for
from tam_pipeline.results.structs import Assignment, RecordedResult, Unassigned, read_result
from tam_pipeline.results.writer import write_result

_REPLAY_GIVES = "the replay gives"
_FIRST_WARNINGS = {"repeated_requester", "unknown_workers", "unmeetable_rule", "quoted_number"}


def check_replay(round_: ValidRound, result: RecordedResult, numbered: Sequence[Numbered]) -> Pairs:
    """Raises `Difference`, or returns the recorded pairs. `numbered` must be feasible."""
    tasks, items, workers = np.array(numbered, np.int32).reshape(-1, 3).T
    order = np.lexsort((workers, items, tasks))
    batched = round_.market.count is not None
    recorded = Pairs(tasks[order], workers[order], items[order] if batched else None)
    audit = result.audit
    rule = rule_for(round_.mechanism, round_.market, audit.seed)
    if rule.replay == "totals":
        check_requesters(round_, rule, recorded, audit.seed)
    else:
        replayed = assign(round_.mechanism, round_.market, round_.priority, audit.seed)
        _check_pairs(round_, rule, recorded, replayed)

    # Written from the recorded pairs, which may have other workers of the same levels.
    solution = write_result(
        round_, recorded, round_id=round_.id, seed=audit.seed, seed_source=audit.seed_source
    )
    _check_fields(result, read_result(solution.json))
    return recorded


def _check_pairs(round_: ValidRound, rule: Rule, recorded: Pairs, replayed: Pairs) -> None:
    market = round_.market
    ours, theirs = _outcomes(market, rule, replayed), _outcomes(market, rule, recorded)
    if np.array_equal(ours, theirs):
        return
    shared = min(len(ours), len(theirs))
    (unequal,) = (ours[:shared] != theirs[:shared]).any(axis=1).nonzero()
    at = unequal[0] if len(unequal) else shared
    item = min(int(rows[at, 0]) for rows in (ours, theirs) if at < len(rows))

    def workers_in(pairs: Pairs) -> str:
        names = [round_.worker_ids[w] for w in pairs.workers[market.items_of(pairs) == item]]
        return shown(names) if names else "no worker"

    replay = "the replay, in the lottery's order," if round_.priority == "lottery" else "the replay"
    raise Difference(
        f"result.assignments gives {item_named(round_, *market.task_and_item(item))} "
        f"{workers_in(recorded)}, but {replay} gives it {workers_in(replayed)}"
    )


def _outcomes(market: Market, rule: Rule, pairs: Pairs) -> Int64s:
    """Returns what the mechanism fixes, as sorted rows: each item's workers or their levels."""
    fixed: tuple[Integers, ...] = (pairs.workers,)
    if rule.replay == "levels":
        fixed = market.ranks_of(pairs.tasks, pairs.workers), market.effort[pairs.workers]
    columns = market.items_of(pairs), *fixed
    return np.stack(columns, axis=1, dtype=np.int64)[np.lexsort(columns[::-1])]


def _check_fields(recorded: RecordedResult, replayed: RecordedResult) -> None:
    _check_values(recorded.assignments, replayed.assignments)
    _check_unassigned(recorded.unassigned, replayed.unassigned)
    for name in ("total_value", "format", "model", "metadata"):
        expect(f"result.{name}", getattr(recorded, name), getattr(replayed, name), _REPLAY_GIVES)
    # Only the codes, since a later release may reword a message.
    found, wanted = (sorted(w.code for w in result.warnings) for result in (recorded, replayed))
    if recorded.format == 1:  # it may have been written before a warning existed
        wanted = [code for code in wanted if code in found or code in _FIRST_WARNINGS]
    expect("result.warnings, by code,", found, wanted, _REPLAY_GIVES)


def _check_values(recorded: list[Assignment], replayed: list[Assignment]) -> None:
    """Both have the same pairs by now. The order of rows means nothing, here or below."""
    if recorded != replayed:
        rows = {(row.task, row.item, row.worker): row for row in replayed}
        for at, row in enumerate(recorded):
            if row != (wanted := rows[row.task, row.item, row.worker]):
                expect(f"result.assignments[{at}].value", row.value, wanted.value, _REPLAY_GIVES)
                expect(f"result.assignments[{at}].rank", row.rank, wanted.rank, _REPLAY_GIVES)


def _check_unassigned(recorded: list[Unassigned], replayed: list[Unassigned]) -> None:
    unmatched = {row.task: row for row in replayed}
    for at, row in enumerate(recorded):
        if (wanted := unmatched.pop(row.task, None)) is None:
            raise Difference(
                f"result.unassigned[{at}] is task {shown(row.task)}, which lacks no worker, "
                "is not in the round, or was listed before"
            )
        if row != wanted:
            expect(f"result.unassigned[{at}].missing", row.missing, wanted.missing, _REPLAY_GIVES)
            expect(f"result.unassigned[{at}].reason", row.reason, wanted.reason, _REPLAY_GIVES)
    if unmatched:
        raise Difference(f"result.unassigned leaves out task {shown(next(iter(unmatched)))}")
