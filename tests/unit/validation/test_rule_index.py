"""Rules give exactly what the lists that they stand for give."""

import math
import random

import pytest

from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import accepted_by_each, result_of, round_of

RADIUS_KM = 6371.0088
KM_IN_DEGREE = RADIUS_KM * math.pi / 180
VALUES = [True, False, 0, 1, 1.0, 2.5, -3, "1", "hu", "HU", ""]


def has(attribute, value):
    held = attribute if isinstance(attribute, list) else [attribute]
    return any(one == value and isinstance(one, bool) == isinstance(value, bool) for one in held)


def meets(attribute, wanted):
    if not isinstance(wanted, dict):
        return any(
            has(attribute, one) for one in (wanted if isinstance(wanted, list) else [wanted])
        )
    in_range = type(attribute) in (int, float) and (
        wanted.get("min", -math.inf) <= attribute <= wanted.get("max", math.inf)
    )
    has_all = all(has(attribute, one) for one in wanted.get("all", []))
    return has_all and (in_range or wanted.keys() == {"all"})


def distance_km(a, b):
    lat, other = math.radians(a["lat"]), math.radians(b["lat"])
    across = math.sin(math.radians(a["lon"] - b["lon"]) / 2) ** 2
    haversine = math.sin((lat - other) / 2) ** 2 + math.cos(lat) * math.cos(other) * across
    return 2 * RADIUS_KM * math.asin(min(haversine, 1) ** 0.5)


def accepts(task, worker):
    attributes, near = worker.get("attributes", {}), task.get("near")
    return (
        (task["preferences"] in ("*", None) or worker["id"] in task["preferences"])
        and worker["id"] not in task.get("exclude", [])
        and all(
            name in attributes and meets(attributes[name], wanted)
            for name, wanted in task.get("requires", {}).items()
        )
        and (
            not near
            or ("location" in worker and distance_km(worker["location"], near) <= near["km"])
        )
    )


def some(rng, chance, **fields):
    return {name: value for name, value in fields.items() if rng.random() < chance}


def place(rng):
    lat = rng.choice([rng.uniform(-90, 90), rng.uniform(88, 90), rng.uniform(-1, 1), -90])
    return {"lat": lat, "lon": rng.choice([rng.uniform(-180, 180), 180, -180, 179.5, -179.5])}


def random_worker(rng):
    rare = rng.randrange(100)
    attributes = some(rng, 0.8, a=rng.choice(VALUES), b=rng.choices(VALUES, k=3), c=rare)
    return {
        "effort": rng.randint(1, 3),
        **some(rng, 0.9, attributes=attributes, location=place(rng)),
    }


def random_task(rng, ids):
    def requirement(values):
        bounds = some(
            rng, 0.6, all=rng.sample(values, rng.randint(0, 2)), min=0, max=rng.random() * 3
        )
        return rng.choice([rng.choice(values), rng.sample(values, rng.randint(0, 4)), bounds or 1])

    requires = some(
        rng, 0.4, a=requirement(VALUES), b=requirement(VALUES), c=requirement(range(99))
    )
    near = place(rng) | {"km": rng.choice([0.001, 100, 3000, 15_000, 20_016])}
    rules = some(rng, 0.5, requires=requires, near=near, exclude=[*rng.sample(ids, 3), "stranger"])
    return {"preferences": rng.choice([None if rules else "*", rng.sample(ids, 5)]), **rules}


@pytest.mark.parametrize(("workers", "rounds"), [(6, 100), (300, 20)])
def test_rules_give_the_assignments_and_hash_of_explicit_lists(workers, rounds):
    ids = [f"w{at}" for at in range(workers)]
    for seed in range(rounds):
        rng = random.Random(seed)
        tasks = rng.choices([random_task(rng, ids) for _ in range(30)], k=40)
        ruled = round_of([random_worker(rng) for _ in ids], tasks)
        lists = [[w["id"] for w in ruled["workers"] if accepts(task, w)] for task in tasks]
        assert accepted_by_each(ruled) == lists, seed
        listed = round_of(ruled["workers"], [{"preferences": names} for names in lists])
        assert result_of(ruled) | {"warnings": []} == result_of(listed)


@pytest.mark.parametrize(
    ("wanted", "workers"),
    [
        (1, [0, 3, 4]),
        ("1", [1]),
        (True, [2]),
        ([True, "x"], [2, 4]),
        ([], []),
        ({"all": [1, "x"]}, [4]),
        ({"min": 1, "max": 1}, [0, 3]),
        ({"min": 1.000001}, [5]),
    ],
)
def test_a_requirement_is_met_by_values_of_its_own_kind(wanted, workers):
    population = [{"attributes": {"a": value}} for value in (1, "1", True, 1.0, [1, "x"], 2, None)]
    round_ = round_of([*population, {}], [{"requires": {"a": wanted}}])
    assert accepted_by_each(round_) == [[f"w{at}" for at in workers]]


@pytest.mark.parametrize(
    ("centre", "spot", "degrees"),
    [
        ((0, 179.9), (0, -179.9), 0.2),
        ((12, 180), (12, -180), 0),
        ((90, 0), (90, 123), 0),
        ((89.99, 10), (89.99, -170), 0.02),
        ((-90, 77), (-89, -5), 1),
        ((47.5, 19), (47.5000001, 19), 1e-7),
        ((30, 40), (-30, -140), 180),
    ],
    ids=["date line", "both its names", "pole", "over it", "south pole", "11 mm", "antipode"],
)
def test_near_is_right_to_the_millimetre(centre, spot, degrees):
    km = round(degrees * KM_IN_DEGREE, 6)
    circles = [{"lat": centre[0], "lon": centre[1], "km": r} for r in (km, km - 1e-6) if r >= 0]
    workers = [{"location": {"lat": spot[0], "lon": spot[1]}}, {}]
    found = accepted_by_each(round_of(workers, [{"near": circle} for circle in circles]))
    assert found == [["w0"], []][: len(circles)]


def test_20_000_tasks_by_20_000_workers_with_selective_rules():
    rng = random.Random(0)

    def spot():
        return {"lat": rng.uniform(45, 49), "lon": rng.uniform(16, 23)}

    def task():
        requires = {"language": rng.randrange(5), "approval": {"min": rng.random()}}
        return {"requires": requires, "near": spot() | {"km": 15}}

    skills = (
        {"language": rng.sample(range(5), 2), "approval": rng.random()} for _ in range(20_000)
    )
    workers = [{"attributes": attributes, "location": spot()} for attributes in skills]
    round_ = round_of(workers, [task() for _ in range(20_000)])
    market = check_round(round_).market
    assert len(market.accepted) > 100_000
    for at in range(0, 20_000, 4000):
        expected = [n for n, w in enumerate(round_["workers"]) if accepts(round_["tasks"][at], w)]
        assert market.accepted_by(at).tolist() == expected
