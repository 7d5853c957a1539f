"""Why one task got what it got."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, assert_never

import numpy as np

from tam_pipeline.audit.explain.explanation import Bottleneck, Explanation, Got
from tam_pipeline.audit.explain.facts import Facts, is_planned
from tam_pipeline.audit.explain.own_orders import PlanSentences, RequesterSentences
from tam_pipeline.audit.explain.sentences import Sentences
from tam_pipeline.audit.verify.differences import Difference
from tam_pipeline.audit.verify.verify import check_export
from tam_pipeline.errors import NotFound, PipelineError
from tam_pipeline.mechanisms.order import task_keys
from tam_pipeline.results.export import Export, read_export
from tam_pipeline.results.structs import RecordedResult
from tam_pipeline.results.writer import pair_values
from tam_pipeline.rounds.catalog import Rule
from tam_pipeline.rounds.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.rounds.market import ONE, Pairs
from tam_pipeline.rounds.seeds import branch_of, rule_of
from tam_pipeline.rounds.valid_round import ValidRound
from tam_pipeline.text import quote


def explain(
    export: Mapping[str, Any],
    task_id: str,
    *,
    everything: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Explanation:
    """Unless `everything` is asked for, it names no other task and no worker behind an alias.

    Raises `NotFound` for an unknown task, and `PipelineError` if the export does not verify.
    """
    return explain_export(read_export(export, limits), task_id, everything=everything)


def explain_export(export: Export, task_id: str, *, everything: bool) -> Explanation:
    round_, market = export.round, export.round.market
    if task_id not in round_.task_ids:
        name = "the round" if round_.id is None else f"round {quote(round_.id)}"
        raise NotFound(f"{name} has no task {quote(task_id)}")
    try:
        pairs = check_export(export)  # or the reasons would be made up
    except Difference as error:
        raise PipelineError(f"the export does not verify, so it has no reasons: {error}") from None
    assert export.result is not None
    rule = rule_of(round_.mechanism, export.result.audit.seed)
    found = _explanation(export, export.result, pairs, round_.task_ids.index(task_id), everything)
    wording = PlanSentences if is_planned(rule, market) else Sentences
    sentences = (RequesterSentences if found.turn else wording)(
        found,
        rule.key,
        equal_tasks=len(np.unique(task_keys(market, rule.key))) <= 1,
        equal_workers=len(np.unique(market.effort)) <= 1,
    )
    return replace(found, sentences=list(sentences.lines(everything=everything)))


def _explanation(
    export: Export, result: RecordedResult, pairs: Pairs, task: int, everything: bool
) -> Explanation:
    round_, market, seed = export.round, export.round.market, result.audit.seed
    task_id = round_.task_ids[task]
    rule = rule_of(round_.mechanism, seed)
    facts = Facts(round_, pairs, rule, seed, task)
    aliases = None if everything else _aliases_by_number(export)
    return Explanation(
        id=round_.id,
        task=task_id,
        mechanism=round_.mechanism,
        branch=branch_of(round_.mechanism, seed),
        priority=round_.priority,
        difficulty=int(market.difficulty[task]) / ONE,
        workload=int(market.workload[task]) / ONE if round_.model == "NN" else None,
        wanted=int(market.overlap[task]),
        accepted=len(facts.accepted),
        got=_got(round_, pairs, task, aliases),
        reason=next((row.reason for row in result.unassigned if row.task == task_id), None),
        position=facts.position,
        tasks=len(round_.task_ids),
        outranked_by=facts.outranked_by,
        passed_over=facts.passed_over(aliases, everything=everything),
        bottleneck=_bottleneck(rule, facts, everything),
        aliased=aliases is not None,
        turn=facts.turn(),
    )


def _bottleneck(rule: Rule, facts: Facts, everything: bool) -> Bottleneck | None:
    match rule.explanation:
        case "greedy" | "planned" | "requester":
            return None
        case "augmenting":
            return facts.bottleneck(everything=everything)
    assert_never(rule.explanation)


def _got(
    round_: ValidRound, pairs: Pairs, task: int, aliases: Mapping[int, str] | None
) -> list[Got]:
    names, workers = aliases or round_.worker_ids, pairs.workers[pairs.tasks == task]
    efforts = round_.market.effort[workers]
    values = pair_values(round_.market.difficulty[task : task + 1], efforts)
    rows = zip(workers.tolist(), efforts.tolist(), values.tolist(), strict=True)
    got = [Got(names[worker], effort / ONE, value / ONE) for worker, effort, value in rows]
    return sorted(got, key=lambda one: (-one.effort, one.worker))


def _aliases_by_number(export: Export) -> dict[int, str] | None:
    if not export.aliases:
        return None
    alias_of = {real: alias for alias, real in export.aliases.items()}
    return dict(enumerate(alias_of[real] for real in export.round.worker_ids))
