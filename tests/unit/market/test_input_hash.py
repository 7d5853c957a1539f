from decimal import Decimal

import pytest

from tam_pipeline.market.limits import Limits
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import round_of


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


@pytest.mark.parametrize(
    "round_",
    [
        round_of(tasks=[{"count": 1}]),
        round_of(tasks=[{"preferences": None, "ranking": []}]),
        round_of(priority="fair"),
    ],
)
def test_a_round_that_format_1_cannot_express_is_never_put_in_it(round_):
    assert check_round(round_).in_format(1).format == 2


def test_the_pair_limit_decides_the_format_of_a_round_with_shared_sets():
    round_ = round_of([{}] * 3, [{"exclude": ["w0"]}, {}])
    within, past = (check_round(round_, Limits(max_pairs=limit)) for limit in (5, 4))
    assert (within.format, past.format) == (1, 2)
    assert within.input_sha256 != past.input_sha256
    assert past.in_format(1).input_sha256 == within.input_sha256
    assert within.in_format(2).input_sha256 == past.input_sha256
