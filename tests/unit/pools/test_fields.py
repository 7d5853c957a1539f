"""A pool forgets no field of a task, a worker or its terms, in any place that must know it."""

from dataclasses import fields

import msgspec
import pytest

from tam_pipeline.market.fields import TASK_FIELDS
from tam_pipeline.market.limits import DEFAULT_LIMITS
from tam_pipeline.pools.inputs import tasks, terms, workers
from tam_pipeline.pools.records import Terms
from tam_pipeline.web.schemas.pools import PoolTask, PoolTerms, PoolWorker

HERE = {"lat": 1, "lon": 2}
UNUSUAL = {  # for each field, a value other than its default; any other field gets 7
    "preferences": ["ada"],
    "ranking": ["ada"],
    "exclude": ["ada"],
    "requires": {"a": 1},
    "attributes": {"a": 1},
    "metadata": {"a": 1},
    "near": HERE | {"km": 3},
    "location": HERE,
    "inputs": ["a"],
    "paused": True,
    "blocked": True,
    "available": False,
}


def stored(checked):
    return msgspec.structs.asdict(checked) | {"token": None, "digest": None}


def test_the_checks_and_the_schema_have_the_same_fields():
    assert set(TASK_FIELDS) <= set(tasks.READERS) == set(PoolTask.model_fields)
    assert set(workers.READERS) == set(PoolWorker.model_fields)
    assert (
        set(terms.READERS) == set(PoolTerms.model_fields) == {each.name for each in fields(Terms)}
    )


@pytest.mark.parametrize("field", sorted(tasks.READERS.keys() - {"id"}))
def test_each_field_of_a_task_is_stored_and_tells_a_conflict_from_a_duplicate(field):
    plain = {"id": "t", "preferences": "*"}
    other = ({"id": "t"} if field == "ranking" else plain) | {field: UNUSUAL.get(field, 7)}
    without, with_it = (tasks.check_task(task, DEFAULT_LIMITS) for task in (plain, other))
    assert stored(with_it) != stored(without)
    assert with_it.digest != without.digest


@pytest.mark.parametrize("field", workers.READERS)
def test_each_field_of_a_worker_is_stored(field):
    plain = {"id": "w"}
    other = plain | {field: UNUSUAL.get(field, 7)}
    assert stored(workers.check_worker(other)) != stored(workers.check_worker(plain))
