"""Whether an open round was run on the terms of its notice."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from tam_pipeline.audit.verify.differences import Difference, expect, shown
from tam_pipeline.market.fields import as_column
from tam_pipeline.market.market import ONE
from tam_pipeline.results.export import Export
from tam_pipeline.results.structs import Notice, NoticedWorker, RecordedResult
from tam_pipeline.rounds.open_rounds.requests import RequestForm

_Record = Mapping[str, Any]


def check_notice(export: Export, result: RecordedResult, notice: Notice, name: str) -> None:
    """Raises `Difference`. `name` says which notice this is: the published one, or the copy."""
    round_, document = export.round, export.round.document()
    expect(f"{name}, id", notice.id, round_.id, "the round's is")
    expect(f"{name}, commitment", notice.commitment, result.audit.commitment, "the result's is")
    expect(f"{name}, mechanism", notice.mechanism, round_.mechanism, "the round's is")
    expect(f"{name}, priority", notice.priority, round_.priority, "the round's is")
    promised, used = _difficulties(notice.task_types), _difficulties(document.get("task_types"))
    expect(f"{name}, task_types", promised, used, "the round's are")
    expect(f"{name}, requesters", notice.requesters, document.get("requesters"), "the round's are")
    _check_requests(notice, document, name)
    workers = _real_workers(notice, document["workers"], export.aliases, name)
    _check_numbers(notice.workers, workers, name)
    _check_attributes(notice.workers, workers, name)


def check_deadline(copy: Notice, published: Notice) -> None:
    """The same instant, in any time zone. The round itself does not record its deadline."""
    if _instant(copy.closes_at) != _instant(published.closes_at):
        expect("notice.closes_at", copy.closes_at, published.closes_at, "the published notice has")


def _instant(text: str | None) -> datetime | str | None:
    try:
        return None if text is None else datetime.fromisoformat(text)
    except ValueError:
        return text


def _difficulties(task_types: Mapping[str, float] | None) -> dict[str, float]:
    types = task_types or {}
    counted = as_column("difficulty", list(types.values())) / ONE
    return dict(zip(types, counted.tolist(), strict=True))


def _check_requests(notice: Notice, document: _Record, name: str) -> None:
    """A task with a difficulty of its own, in place of a listed type, would jump the queue."""
    form = RequestForm.of(document)
    expect(f"{name}, task_fields", notice.task_fields, form.fields, "the round's are")
    for task in document["tasks"]:
        for field, _ in form.breaches(task):
            fault = "gives a" if field in task else "gives no"
            raise Difference(
                f"task {shown(task['id'])} {fault} {field}, against the notice's terms"
            )


def _real_workers(
    notice: Notice, workers: Sequence[_Record], aliases: Mapping[str, str] | None, name: str
) -> list[_Record]:
    """The round's workers in the notice's order. They must match it one to one."""
    unmatched = {worker["id"]: worker for worker in workers}
    matched = []
    for at, listed in enumerate(notice.workers):
        real = listed.id if aliases is None else aliases.get(listed.id)
        if real not in unmatched:
            how = "" if aliases is None else ", through the aliases,"
            raise Difference(
                f"{name}, workers[{at}] is {shown(listed.id)}, which{how} is no worker of the "
                "round, or one that was listed before"
            )
        matched.append(unmatched.pop(real))
    if unmatched:
        raise Difference(f"{name}, workers leaves out {shown(next(iter(unmatched)))}")
    if aliases is None:  # the order breaks ties, so it is one of the terms
        for at, (listed, worker) in enumerate(zip(notice.workers, workers, strict=True)):
            expect(
                f"{name}, workers[{at}].id", listed.id, worker["id"], "in that place the round has"
            )
    return matched


def _check_numbers(listed: Sequence[NoticedWorker], workers: Sequence[_Record], name: str) -> None:
    for field in ("effort", "capacity"):
        numbers = [getattr(worker, field) for worker in listed]
        counted = (as_column(field, [number or 0 for number in numbers]) / ONE).tolist()
        for at, worker in enumerate(workers):
            promised = None if numbers[at] is None else counted[at]
            if promised != worker.get(field):
                source = f"the round's worker {shown(worker['id'])} has"
                expect(f"{name}, workers[{at}].{field}", promised, worker.get(field), source)


def _check_attributes(
    listed: Sequence[NoticedWorker], workers: Sequence[_Record], name: str
) -> None:
    published = {key for worker in listed for key in worker.attributes or ()}
    for at, worker in enumerate(workers if published else ()):
        real = {
            key: value for key, value in worker.get("attributes", {}).items() if key in published
        }
        source = f"the round's worker {shown(worker['id'])} has"
        expect(f"{name}, workers[{at}].attributes", listed[at].attributes or {}, real, source)
