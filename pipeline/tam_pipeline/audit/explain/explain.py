"""Why one task, or one item of a batch, got what it got."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tam_pipeline.audit.explain.draws import DrawFacts, DrawSentences
from tam_pipeline.audit.explain.explanation import Batch, Explanation
from tam_pipeline.audit.explain.facts import Facts
from tam_pipeline.audit.explain.own_orders import PlanSentences, RequesterSentences
from tam_pipeline.audit.explain.sentences import Sentences, Setting
from tam_pipeline.audit.verify.differences import Difference
from tam_pipeline.audit.verify.verify import check_export
from tam_pipeline.errors import NotFound, PipelineError
from tam_pipeline.market.catalog import Rule
from tam_pipeline.market.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.market.market import ONE, Pairs
from tam_pipeline.market.seeds import branch_of
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import rule_for
from tam_pipeline.mechanisms.order import task_keys
from tam_pipeline.results.export import Export, read_export
from tam_pipeline.results.structs import RecordedResult
from tam_pipeline.text import counted, quote

_WORDINGS = {"planned": PlanSentences, "requester": RequesterSentences, "draws": DrawSentences}


def explain(
    export: Mapping[str, Any],
    task_id: str,
    *,
    item: int | None = None,
    everything: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Explanation:
    """Unless `everything` is asked for, it names no other task and no worker behind an alias.

    Of a batch it explains `item`, or else the first that is short of workers, or else the last.
    Raises `NotFound` for an unknown task or item, and `PipelineError` for a false export.
    """
    return explain_export(read_export(export, limits), task_id, item=item, everything=everything)


def explain_export(
    export: Export, task_id: str, *, item: int | None = None, everything: bool
) -> Explanation:
    round_, market = export.round, export.round.market
    task = _find(round_, task_id, item)
    try:
        pairs = check_export(export)  # or the reasons would be made up
    except Difference as error:
        raise PipelineError(f"the export does not verify, so it has no reasons: {error}") from None
    assert export.result is not None
    rule = rule_for(round_.mechanism, market, export.result.audit.seed)
    found = _explanation(export, export.result, rule, pairs, task, item, everything)
    if not everything and _asks_about_unpublished(export, task):
        found = replace(found, accepted=None, passed_over=[], bottleneck=None)
    setting = Setting(
        key=rule.key,
        equal_tasks=len(np.unique(task_keys(market, rule.key))) <= 1,
        equal_workers=len(np.unique(market.effort)) <= 1,
        batches=market.item_count > len(round_.task_ids),
        rankings=market.ranks is not None,
    )
    sentences = _WORDINGS.get(rule.explanation, Sentences)(found, setting)
    return replace(found, sentences=list(sentences.lines(everything=everything)))


def _find(round_: ValidRound, task_id: str, item: int | None) -> int:
    if task_id not in round_.task_ids:
        name = "the round" if round_.id is None else f"round {quote(round_.id)}"
        raise NotFound(f"{name} has no task {quote(task_id)}")
    task = round_.task_ids.index(task_id)
    if item is not None and not 1 <= item <= (size := round_.batch_size(task)):
        why = f"it has {counted(size, 'item')}, counted from 1" if size else "it is not a batch"
        raise NotFound(f"task {quote(task_id)} has no item {quote(item)}: {why}")
    return task


def _explanation(
    export: Export,
    result: RecordedResult,
    rule: Rule,
    pairs: Pairs,
    task: int,
    item: int | None,
    everything: bool,
) -> Explanation:
    round_, market, seed = export.round, export.round.market, result.audit.seed
    task_id = round_.task_ids[task]
    batch = _batch(round_, pairs, task, item)
    number = int(market.first_items[task]) + (batch.item - 1 if batch else 0)
    facts = (DrawFacts if rule.explanation == "draws" else Facts)(round_, pairs, rule, seed, number)
    aliases = None if everything else _aliases_by_number(export)
    got, wanted = facts.got(aliases), int(market.overlap[task])
    reasons = (row.reason for row in result.unassigned if row.task == task_id)
    moves = rule.explanation == "augmenting"
    return Explanation(
        id=round_.id,
        task=task_id,
        mechanism=round_.mechanism,
        branch=branch_of(round_.mechanism, seed),
        priority=round_.priority,
        difficulty=int(market.difficulty[task]) / ONE,
        workload=int(market.workload[task]) / ONE if round_.model == "NN" else None,
        wanted=wanted,
        accepted=len(market.accepted_by(task)),
        got=got,
        reason=next(reasons) if len(got) < wanted else None,
        position=facts.position,
        tasks=market.item_count,
        outranked_by=facts.outranked_by,
        passed_over=facts.passed_over(aliases, everything=everything),
        bottleneck=facts.bottleneck(everything=everything) if moves else None,
        aliased=aliases is not None,
        batch=batch,
        fair_turn=facts.fair_turn(),
        requester_place=facts.requester_place(),
        draws=facts.draws(),
    )


def _batch(round_: ValidRound, pairs: Pairs, task: int, item: int | None) -> Batch | None:
    if pairs.items is None or not (size := round_.batch_size(task)):
        return None
    got = np.bincount(pairs.items[pairs.tasks == task], minlength=size)
    short = got < round_.market.overlap[task]
    if item is None:
        item = int(short.argmax()) + 1 if short.any() else size
    full, empty = int((~short).sum()), int((got == 0).sum())
    return Batch(item=item, count=size, full=full, partial=size - full - empty, empty=empty)


def _asks_about_unpublished(export: Export, task: int) -> bool:
    """Returns whether its rules ask about what an open round kept back, such as any location."""
    if export.notice is None:
        return False
    request = export.round.document()["tasks"][task]
    published = {key for worker in export.notice.workers for key in worker.attributes or ()}
    return "near" in request or not published.issuperset(request.get("requires", ()))


def _aliases_by_number(export: Export) -> dict[int, str] | None:
    if not export.aliases:
        return None
    alias_of = {real: alias for alias, real in export.aliases.items()}
    return dict(enumerate(alias_of[real] for real in export.round.worker_ids))
