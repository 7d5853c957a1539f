"""Every report of small rounds is tried: no lie pays where the manual says that none does."""

import math
import random

from tam_pipeline.audit.compare.lies import search_lies
from tam_pipeline.audit.compare.requester_lies import search_requester_lies
from tam_pipeline.mechanisms import assign
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import result_of, round_of


def search(searcher, round_, seeds):
    """With several seeds, a lie must pay on average."""
    valid = check_round(round_)

    def assigner(market):
        return [assign("tam-share", market, valid.priority, seed) for seed in seeds]

    found = searcher(valid, assigner, assigner(valid.market), math.inf)
    assert found.exhaustive
    return found


def contested(rng, own):
    """Three workers, the tasks `own` of the requester "me", and rivals that use every field."""
    workers = [{"effort": rng.choice([1, 10, 11]), "capacity": rng.randint(1, 2)} for _ in range(3)]
    rivals = [
        {
            "requester": f"rival {at}",
            "preferences": some_workers(rng),
            "difficulty": rng.randint(1, 3),
            "count": rng.randint(1, 2),
            "overlap": rng.randint(1, 2),
            "max_per_worker": rng.choice([None, 1]),
        }
        for at in range(rng.randint(1, 2))
    ]
    tasks = [task | {"requester": "me"} for task in own] + rivals
    priority = rng.choice(["first", "last", "lottery"])
    return round_of(workers, tasks, mechanism="tam-share", priority=priority)


def some_workers(rng):
    return rng.sample(["w0", "w1", "w2"], rng.randint(1, 3))


def item_round(rng):
    own = [
        {
            "preferences": some_workers(rng),
            "difficulty": rng.randint(1, 3),
            "count": rng.randint(1, 2),
            "overlap": rng.randint(1, 3),
            "priority": rng.randint(0, 1),
        }
        for _ in range(2)
    ]
    return contested(rng, own)


def requester_round(rng):
    """The requester has two or three items, which mostly accept the same workers."""
    usual = {"preferences": some_workers(rng), "difficulty": 2, "overlap": rng.randint(1, 2)}
    others = {
        "preferences": some_workers(rng),
        "difficulty": 0.1,
        "overlap": 1,
        "max_per_worker": 1,
    }
    own = [
        usual | {"count": count} | {k: v for k, v in others.items() if rng.random() < 0.25}
        for count in rng.choice([[2], [3], [1, 1], [2, 1]])
    ]
    return contested(rng, own)


def is_warned_of(round_, requester):
    return any(repr(requester) in message for _, message in check_round(round_).warnings)


def test_no_item_gains_by_lying():
    rng, tried = random.Random(1), 0
    for seed in range(100):
        found = search(search_lies, item_round(rng), [str(seed)])
        assert found.example is None
        tried += found.reports_tried
    assert tried > 1000


def test_only_a_requester_of_which_the_round_warns_gains_by_lying():
    rng, covered = random.Random(2), 0
    for seed in range(80):
        round_ = requester_round(rng)
        found = search(search_requester_lies, round_, [str(seed)])
        warned = [name for name in ("me", "rival 0", "rival 1") if is_warned_of(round_, name)]
        assert found.liars <= len(warned), round_
        assert found.example is None or found.example.requester in warned, round_
        covered += "me" not in warned
    assert covered > 30


def test_a_requester_with_unlike_tasks_can_gain():
    tasks = [{"requester": "me"}, {"requester": "me", "preferences": ["w0"]}]
    round_ = round_of([{}, {}], tasks, mechanism="tam-share")
    assert search(search_requester_lies, round_, ["1"]).example.lying_value == 2
    assert is_warned_of(round_, "me")


def test_the_last_items_of_a_batch_with_an_overlap_can_gain():
    """Winning w0 and w1 fills the first item, and then w2's second place is of no use."""
    workers = [{"effort": e, "capacity": c} for e, c in [(11, 1), (11, 1), (10, 2), (10, 1)]]
    tasks = [
        {"requester": "me", "count": 2, "overlap": 2, "preferences": ["w0", "w1", "w2", "w3"]},
        {"requester": "rival", "preferences": ["w1", "w3"]},
    ]
    round_ = round_of(workers, tasks, mechanism="tam-share")
    lie = search(search_requester_lies, round_, list(map(str, range(200)))).example
    assert lie.requester == "me"
    assert 38 < lie.honest_value < 40 < 41 <= lie.lying_value
    hiding = round_of(workers, [tasks[0] | {"exclude": ["w1"]}, tasks[1]], mechanism="tam-share")
    assert result_of(hiding)["total_value"] == 41 + 11  # whatever the seed; the rival has w1
    assert is_warned_of(round_, "me")
    tasks[0]["count"] = 5  # an item for every place
    assert not is_warned_of(round_of(workers, tasks, mechanism="tam-share"), "me")
