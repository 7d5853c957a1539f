"""The workers' side of a round, which any number of tasks can be checked against."""

from functools import cached_property

from tam_pipeline.validation import structs
from tam_pipeline.validation.columns import all_or_none, as_text, id_text, note_repeated_ids
from tam_pipeline.validation.rules.rule_index import RuleIndex
from tam_pipeline.validation.values.problems import Problems


class WorkerColumns:
    """The workers, and the terms of the round that bear on each task."""

    def __init__(self, round_: structs.Round, problems: Problems) -> None:
        workers = self.records = round_.workers
        self.ids = as_text([worker.id for worker in workers])
        self.number_of = dict(zip(self.ids, range(len(workers)), strict=True))
        if len(self.number_of) < len(workers):
            note_repeated_ids("workers", self.ids, problems)

        self.columns = {
            **all_or_none("effort", [worker.effort for worker in workers], problems),
            **all_or_none("capacity", [worker.capacity for worker in workers], problems),
        }
        types = round_.task_types or {}
        self.task_types = {
            id_text(name): value for name, value in types.items() if value is not None
        }
        self.ignores_unknown = round_.unknown_workers == "ignore"

    @cached_property
    def rules(self) -> RuleIndex:
        return RuleIndex(self.records)
