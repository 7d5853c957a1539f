"""Numbers count in whole millionths."""

import math
import random
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal, localcontext

import numpy as np
import pytest

from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import pairs_of, problems_of, round_of

ROUNDING = {
    "effort": ROUND_HALF_EVEN,
    "difficulty": ROUND_HALF_EVEN,
    "capacity": ROUND_CEILING,
    "workload": ROUND_FLOOR,
}


def with_numbers(field, numbers):
    records = [{field: number} for number in numbers]
    if field in ("effort", "capacity"):
        return round_of([{"capacity": 1} | one for one in records], [{"workload": 1}])
    return round_of([{"capacity": 1}], records)


def read(field, numbers):
    return getattr(check_round(with_numbers(field, numbers)).market, field).tolist()


@pytest.mark.parametrize(
    ("field", "number", "millionths"),
    [
        ("effort", 2.01, 2_010_000),
        ("effort", 0.0000005, 0),
        ("effort", -0.0, 0),
        ("difficulty", 0.0000015, 2),
        ("difficulty", 0.0000025, 2),
        ("difficulty", 1e9, 10**15),
        ("capacity", 1.0000001, 1_000_001),
        ("capacity", 5e-324, 1),
        ("workload", 1.9999999, 1_999_999),
        ("workload", 0.000001, 1),
        ("effort", " 2.5e1 ", 25_000_000),
        ("capacity", np.float32(0.1), 100_000),
        ("workload", Decimal("2.01"), 2_010_000),
    ],
)
def test_each_field_rounds_its_own_way(field, number, millionths):
    assert read(field, [number]) == [millionths]


@pytest.mark.parametrize("field", ROUNDING)
def test_any_double_is_read_from_its_shortest_decimal_form(field):
    rng = random.Random(field)
    halves = [rng.randrange(4, 2 * 10 ** rng.randint(1, 15)) / 2e6 for _ in range(3000)]
    numbers = [*halves, *(math.nextafter(n, way) for n in halves for way in (0, math.inf))]
    expected = [int((Decimal(repr(n)) * 10**6).to_integral(ROUNDING[field])) for n in numbers]
    with localcontext(prec=3, rounding=ROUND_FLOOR):  # as a host application might have it
        assert read(field, numbers) == expected


@pytest.mark.parametrize(("workloads", "capacity"), [([0.1, 0.2], 0.3), ([2 / 3] * 3, 2)])
def test_what_fits_on_paper_fits_and_not_a_millionth_more(workloads, capacity):
    tasks = [{"workload": workload} for workload in workloads]
    assert len(pairs_of(round_of([{"capacity": capacity}], tasks))) == len(tasks)
    tasks[0]["workload"] += 0.000003 if capacity == 2 else 0.0000015
    assert len(pairs_of(round_of([{"capacity": capacity}], tasks))) == len(tasks) - 1


@pytest.mark.parametrize("field", ROUNDING)
def test_what_is_no_quantity_is_refused(field):
    bad = [math.nan, math.inf, True, -1e-9, 1e9 + 0.001, 10**400, "", "nan", "1,5", "1_0", [1]]
    for number in bad + ([0, 0.0000009] if field == "workload" else []):
        (problem,) = problems_of(with_numbers(field, [number]))
        assert f"[0].{field} " in problem
        assert "use a number from" in problem
