"""Rounds from public data give the totals that a literal implementation gave."""

import json
import os
from collections import Counter
from pathlib import Path

import pytest

from tam_pipeline.readers.files import read_rounds
from tam_pipeline.solving import solve_round

PUBLIC = os.environ.get("TAM_PUBLIC_DATA")
ANSWERS = json.loads(Path(PUBLIC, "answers.json").read_bytes()) if PUBLIC else {}

pytestmark = pytest.mark.skipif(not PUBLIC, reason="TAM_PUBLIC_DATA is not set")


def solved(name, folder="rounds", **overrides):
    (round_,) = read_rounds(f"{PUBLIC}/{folder}/{name}.json", overrides=overrides)
    return json.loads(solve_round(round_).json)


@pytest.mark.parametrize("name", ANSWERS)
def test_each_mechanism_gives_its_known_total(name):
    totals = ANSWERS[name]["total_value"]
    assert {each: solved(name, mechanism=each)["total_value"] for each in totals} == totals


@pytest.mark.parametrize("seed", ["1", "2"])
@pytest.mark.parametrize("name", ANSWERS)
def test_auto_picks_the_known_mechanism(name, seed):
    result, answer = solved(name, seed=seed), ANSWERS[name]
    ran = result["audit"]["branch"] or result["mechanism"]
    assert result["mechanism"] == answer["auto"]
    assert result["total_value"] == answer["total_value"][ran]


@pytest.mark.parametrize(
    ("name", "by_rank"),
    [("aamas-2021-ranked", [1511, 50]), ("glasgow-2014-ranked", [32, 11, 3, 2, 1, 2])],
)
def test_tam_tier_gives_the_known_number_of_assignments_at_each_rank(name, by_rank):
    result = solved(name, "ranked", mechanism="tam-tier")
    assert Counter(row["rank"] for row in result["assignments"]) == dict(enumerate(by_rank, 1))


def test_tam_tier_leaves_few_of_667_reviewers_idle():
    result = solved("aamas-2021-ranked", "ranked", mechanism="tam-tier")
    assert 667 - len({row["worker"] for row in result["assignments"]}) <= 25
