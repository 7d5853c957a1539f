"""No field is forgotten in one of the places that must know it."""

import random

import pytest

from tam_pipeline.market.fields import COLUMNS, DRAW_FIELDS, TASK_FIELDS
from tam_pipeline.market.market import Market
from tam_pipeline.rounds.store.packing import pack, unpack
from tam_pipeline.tables.schema import SCHEMAS
from tam_pipeline.validation import models, normalize, structs
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import random_round

SIDES = {"workers": structs.Worker, "tasks": structs.Task}


@pytest.mark.parametrize(
    ("struct", "readers", "model"),
    [
        (structs.Round, normalize.ROUND_READERS, models.Round),
        (structs.Worker, normalize.WORKER_READERS, models.Worker),
        (structs.Task, normalize.TASK_READERS, models.Task),
        (structs.Requester, normalize.REQUESTER_READERS, models.Requester),
    ],
)
def test_both_routes_and_the_schema_have_the_same_fields(struct, readers, model):
    assert set(struct.__struct_fields__) == set(readers) == set(model.model_fields)


def test_each_column_is_a_field_of_its_side_and_an_array_of_the_market():
    for name, column in COLUMNS.items():
        assert name in SIDES[column.side].__struct_fields__
        assert name in Market._fields


def test_the_table_of_a_tasks_fields_is_whole():
    assert set(TASK_FIELDS) == set(structs.Task.__struct_fields__)
    tasks = SCHEMAS["tasks"]
    assert set(TASK_FIELDS) <= {tasks.family, *(name.partition(".")[0] for name in tasks.fields)}
    assert set(DRAW_FIELDS) <= set(Market._fields)


@pytest.mark.parametrize(
    "field", sorted(TASK_FIELDS.keys() - {"id", "difficulty", "workload", "preferences"})
)
def test_a_task_that_gives_only_one_rare_field_is_not_passed_over(field):
    assert structs.detailed_tasks([structs.Task(id="t", **{field: 1})])


def test_the_random_rounds_use_every_field_and_each_survives_storing():
    rounds = [check_round(random_round(random.Random(seed))) for seed in range(100)]
    stored = [unpack(pack(round_)).document() for round_ in rounds]
    for side, struct in SIDES.items():
        kept = {name for round_ in stored for record in round_[side] for name in record}
        assert kept == set(struct.__struct_fields__)
    assert {"id", "seed"}.union(*stored) == set(structs.Round.__struct_fields__)
