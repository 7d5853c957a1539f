"""The fast ways of reading a round agree with the slow one, in verdict and in words."""

import copy
import json
import random
from functools import partial

import pytest

from tam_pipeline.errors import InvalidInput
from tam_pipeline.solving import solve_as
from tam_pipeline.validation import lists, validate
from tam_pipeline.validation.validate import check_json, check_round
from tests.unit.market.samples import random_round

ODD_VALUES = [
    *[None, True, 0, 1, -1, -0.0, 2.0, 0.5, 1e-7, 1e9, 1e10, 2**63, 2**64, 10**30],
    *[float("nan"), float("inf"), "", "*", "1", "a", " 2 ", "a\n", "x" * 257, "\ud800", "\\u003a"],
    *[[], [[]], ["a"], [7, 7.0], [None], {}, {"min": 1}, {"lat": 1, "lon": 2}, {"": None}],
]
KEYS = ["id", "effort", "workload", "type", "overlap", "requires", "exclude", "all", "km", "nosuch"]
KEYS += ["count", "ranking", "requesters", "share"]


def outcome(check, source):
    try:
        checked = check(source)
    except InvalidInput as error:
        return type(error), error.problems
    result = solve_as(checked, checked.id, "1", "given").json
    return checked.seed, result, without_nulls(checked.document())


def without_nulls(value):
    if isinstance(value, dict):
        return {key: without_nulls(entry) for key, entry in value.items() if entry is not None}
    return list(map(without_nulls, value)) if isinstance(value, list) else value


def slowly(round_):
    return validate._check_slowly(
        validate.AliasedLists(round_), validate.Limits(), validate.Problems(round_)
    )


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for entry in value.values() if isinstance(value, dict) else value:
            yield from containers(entry)


def mutate(round_, rng):
    container = rng.choice(list(containers(round_)))
    keys = list(container) if isinstance(container, dict) else range(len(container))
    odd, how = copy.deepcopy(rng.choice(ODD_VALUES)), rng.random()
    if keys and how < 0.6:
        container[rng.choice(keys)] = odd
    elif keys and how < 0.75:
        del container[rng.choice(keys)]
    elif isinstance(container, dict):
        container[rng.choice(KEYS)] = odd
    else:
        container.append(copy.deepcopy(rng.choice([*container, odd])))


def test_a_canonical_round_needs_no_normalizing_and_gives_the_same(monkeypatch):
    rounds = [random_round(random.Random(seed)) for seed in range(500)]
    expected = [outcome(slowly, round_) for round_ in rounds]
    monkeypatch.delattr(validate, "_check_slowly")
    assert not [problems for kind, problems, *rest in expected if not rest]
    assert [outcome(check_round, round_) for round_ in rounds] == expected
    assert [outcome(check_json, json.dumps(round_).encode()) for round_ in rounds] == expected


@pytest.mark.parametrize("mutations", [1, 3])
def test_a_mutated_round_gets_one_verdict_by_every_route(mutations):
    refused = 0
    for seed in range(1500):
        rng = random.Random(f"{mutations} {seed}")
        round_ = random_round(rng)
        for _ in range(mutations):
            mutate(round_, rng)
        expected = outcome(slowly, round_)
        assert outcome(check_round, round_) == expected, round_
        assert outcome(check_json, json.dumps(round_).encode()) == expected, round_
        refused += len(expected) == 2
    assert 750 < refused < 1495


def test_the_way_that_huge_rounds_look_up_ids_gives_the_same_verdict(monkeypatch):
    rounds = [random_round(random.Random(seed)) for seed in range(600)]
    for seed, round_ in enumerate(rounds[200:]):
        mutate(round_, random.Random(seed))
    expected = [outcome(check_round, round_) for round_ in rounds]
    monkeypatch.setattr(lists, "LARGE_SIDE", 0)
    assert [outcome(check_round, round_) for round_ in rounds] == expected


def test_a_repeated_key_is_found_wherever_it_is():
    for seed in range(600):
        rng = random.Random(seed)
        round_ = random_round(rng)
        victim = rng.choice([one for one in containers(round_) if isinstance(one, dict)])
        key = rng.choice(list(victim))
        victim["TWIN"] = rng.choice([victim[key], None])
        text = json.dumps(round_).replace('"TWIN"', json.dumps(key))
        text = text.replace("b:c", rng.choice(["b:c", "b\\u003ac"]))
        with pytest.raises(InvalidInput, match=f"the key '{key}' appears more than once"):
            check_json(text.encode())


def test_damaged_text_is_read_as_the_standard_library_reads_it_or_refused():
    for seed in range(1500):
        rng = random.Random(seed)
        text = bytearray(json.dumps(random_round(rng), ensure_ascii=False).encode())
        at = rng.randrange(4, len(text))
        text[at : at + rng.randint(0, 2)] = rng.choice(
            [b"", *(bytes([b]) for b in b'{]",:\\0e\xff')]
        )
        found = outcome(check_json, bytes(text))
        if len(found) == 3:
            assert found == outcome(slowly, json.loads(text)), text


def test_overrides_replace_the_rounds_own_fields_and_are_checked_like_them():
    round_ = {"id": "a", "seed": "1", "priority": "last", "workers": [], "tasks": []}
    for changes in ({"id": "b", "seed": 2, "mechanism": "tam-in"}, {"id": "not so"}):
        expected, overrides = outcome(slowly, round_ | changes), changes | {"priority": None}
        for check, source in ((check_round, round_), (check_json, json.dumps(round_).encode())):
            assert outcome(partial(check, overrides=overrides), source) == expected
