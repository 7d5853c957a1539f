"""What a valid round may not have meant.

Warnings are part of the result, so none may depend on the form in which the round was written.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from tam_pipeline.market.catalog import Mechanism
from tam_pipeline.market.market import Market
from tam_pipeline.text import counted, quote, quote_some
from tam_pipeline.validation.owners import may_gain
from tam_pipeline.validation.rules.rule_index import bounded_attributes
from tam_pipeline.validation.tasks import TaskColumns
from tam_pipeline.validation.values.near_misses import NearMisses

MAX_OF_A_KIND = 20

_ID_SLIPS_FROM = 10  # characters; an id in `exclude` often belongs to someone who is just absent


def warnings_of(tasks: TaskColumns, market: Market, mechanism: Mechanism) -> list[tuple[str, str]]:
    """Returns the code and the message of each warning."""
    if not tasks.detailed and not tasks.preferences.lists.unknown:
        return []
    kinds = [
        ("repeated_requester", _repeated_requesters(tasks, market, mechanism)),
        ("unknown_workers", _ignored_workers(tasks)),
        ("unmeetable_rule", _unmeetable_rules(tasks)),
        ("quoted_number", _quoted_numbers(tasks)),
        ("near_miss", _missed_values(tasks)),
        ("near_miss", _missed_exclusions(tasks)),
    ]
    return [(code, text) for code, messages in kinds for text in islice(messages, MAX_OF_A_KIND)]


def _repeated_requesters(tasks: TaskColumns, market: Market, mechanism: Mechanism) -> Iterator[str]:
    repeated, batches = may_gain(tasks, market, mechanism)
    owners = [quote_some(repeated)] if repeated else []
    if batches:
        owners.append(f"the {'batch' if len(batches) == 1 else 'batches'} {quote_some(batches)}")
    if owners:
        yield (
            f"several tasks belong to the same requester ({'; '.join(owners)}), who may gain "
            "by narrowing one of them: truthfulness holds for each task on its own"
        )


def _ignored_workers(tasks: TaskColumns) -> Iterator[str]:
    if unknown := sorted(tasks.preferences.lists.unknown):
        where = "preferences or rankings" if tasks.preferences.ranked else "preferences"
        yield (
            f"ignored {counted(len(unknown), 'id')} in {where} that no worker has: "
            f"{quote_some(unknown)}"
        )


def _unmeetable_rules(tasks: TaskColumns) -> Iterator[str]:
    by_cause: dict[str, list[int]] = {}
    for group in tasks.preferences.by_rule:
        for cause in tasks.workers.rules.lacks(tasks.records[group[0]]):
            by_cause.setdefault(cause, []).extend(group)
    for cause in sorted(by_cause):
        yield f"{cause}, so nobody meets the rule of {_named(tasks, by_cause[cause])}"


def _quoted_numbers(tasks: TaskColumns) -> Iterator[str]:
    rules = (tasks.records[group[0]] for group in tasks.preferences.by_rule)
    for name in sorted({name for task in rules for name in bounded_attributes(task)}):
        if count := tasks.workers.rules.quoted_numbers(name):
            yield (
                f"the attribute {quote(name)} is a number in quotes for "
                f"{counted(count, 'worker')}, and text never meets min or max: remove the quotes"
            )


def _missed_values(tasks: TaskColumns) -> Iterator[str]:
    askers: dict[tuple[str, str], list[int]] = {}
    for group in tasks.preferences.by_rule:
        for wanted in tasks.workers.rules.unheld_texts(tasks.records[group[0]]):
            askers.setdefault(wanted, []).extend(group)
    for name, value in sorted(askers):
        if value.strip() == "*":
            advice = "to accept any value, leave the attribute out, or in a table the cell empty"
        elif (meant := tasks.workers.rules.value_meant(name, value)) is not None:
            advice = f"did you mean {quote(meant)}?"
        else:
            continue
        yield (
            f"no worker has {quote(value)} as the attribute {quote(name)}, which the rule of "
            f"{_named(tasks, askers[name, value])} asks for: {advice}"
        )


def _missed_exclusions(tasks: TaskColumns) -> Iterator[str]:
    unknown = tasks.preferences.unknown_excluded
    near_misses = NearMisses(tasks.workers.ids, _ID_SLIPS_FROM)
    for name in sorted(unknown):
        if (meant := near_misses.meant(name)) is not None:
            yield (
                f"no worker has the id {quote(name)}, so it excludes nobody from "
                f"{_named(tasks, unknown[name])}: did you mean {quote(meant)}?"
            )


def _named(tasks: TaskColumns, positions: Sequence[int]) -> str:
    ids = [tasks.ids[at] for at in sorted(set(positions))]
    return f"{'task' if len(ids) == 1 else 'tasks'} {quote_some(ids)}"
