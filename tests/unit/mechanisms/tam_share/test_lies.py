"""Every report of small rounds is tried: no lie pays where the manual says that none does."""

import math
import random
from collections import Counter

from tam_pipeline.audit.compare.lies import search_lies
from tam_pipeline.audit.compare.requester_lies import search_requester_lies
from tam_pipeline.mechanisms import assign
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import round_of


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
    assert tried > 2000


def test_only_a_requester_of_which_the_round_warns_gains_by_lying():
    rng, seen = random.Random(2), Counter()
    for seed in range(80):
        round_ = requester_round(rng)
        lie = search(search_requester_lies, round_, [str(seed)]).example
        assert lie is None or is_warned_of(round_, lie.requester), (round_, lie)
        seen[is_warned_of(round_, "me"), lie is not None] += 1
    assert seen[False, False] > 30
    assert seen[True, True]


def test_the_last_items_of_a_batch_with_an_overlap_can_gain():
    """Winning w0 and w1 fills the first item, and then w2's second place is of no use."""
    workers = [{"effort": e, "capacity": c} for e, c in [(11, 1), (11, 1), (10, 2), (10, 1)]]
    tasks = [
        {"requester": "me", "count": 2, "overlap": 2, "preferences": ["w0", "w1", "w2", "w3"]},
        {"requester": "rival", "preferences": ["w1", "w3"]},
    ]
    round_ = round_of(workers, tasks, mechanism="tam-share")
    lie = search(search_requester_lies, round_, list(map(str, range(200)))).example
    assert (lie.requester, lie.lying_value) == ("me", 41)
    assert 38 < lie.honest_value < 40
    assert is_warned_of(round_, "me")
    tasks[0]["count"] = 5  # an item for every place
    assert not is_warned_of(round_of(workers, tasks, mechanism="tam-share"), "me")
