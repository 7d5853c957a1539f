from decimal import Decimal

from tam_pipeline.validation.validate import check_round
from tests.unit.rounds.samples import round_of


def hash_with(worker=(), task=(), **fields):
    workers = [{"effort": 1, "capacity": 2, **dict(worker)}, {"effort": 2, "capacity": 2}]
    tasks = [{"difficulty": 3, "workload": 1, **dict(task)}]
    return check_round(round_of(workers, tasks, **fields)).input_sha256


def test_the_input_hash_covers_all_that_decides_the_assignment():
    workers = [{"id": "x"}, {"effort": 1.000001}, {"capacity": 3}]
    tasks = [{"id": "x"}, {"difficulty": 2}, {"workload": 2}, {"overlap": 2}]
    tasks += [{"preferences": ["w0"]}, {"exclude": ["w0"]}]
    hashes = [hash_with(), hash_with(mechanism="greedy-value"), hash_with(priority="last")]
    hashes += [hash_with(worker=one) for one in workers] + [hash_with(task=one) for one in tasks]
    assert len(set(hashes)) == len(hashes)


def test_the_input_hash_covers_nothing_else():
    assert hash_with() == hash_with(
        {"effort": "1.0000001", "attributes": {"a": 1}},
        {"difficulty": None, "type": "a", "overlap": 1, "preferences": ["w1", "w0", "ghost"]},
        task_types={"a": Decimal(3)},
        mechanism="tam-nn",
        unknown_workers="ignore",
        id="r",
        seed="s",
        metadata={"a": 1},
    )
