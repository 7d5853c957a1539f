"""tam-share among the other mechanisms, and the optimum of a round with caps."""

import pytest

from tam_pipeline.audit.verify.verify import verify
from tam_pipeline.market.limits import Limits
from tam_pipeline.readers.generate import generate_rounds
from tests.unit.audit.compare.test_compare import scores
from tests.unit.audit.samples import export_of
from tests.unit.market.samples import result_of, round_of

CAPPED = round_of(
    [{"effort": 5, "capacity": 9}, {"effort": 1, "capacity": 9}],
    [{"count": 4, "max_per_worker": 1}],
    mechanism="tam-share",
)


def test_it_scores_what_solving_gives_whichever_mechanism_the_round_names():
    sizes = {"rounds": 3, "tasks": 20, "workers": 10, "preferences": 4, "requesters": 3}
    for round_ in generate_rounds("IN", seed="1", count=2, **sizes):
        del round_["tasks"][0]["requester"], round_["tasks"][5]["requester"]
        solved = result_of(round_ | {"mechanism": "tam-share", "seed": "7"})
        assert scores(round_, "7")["tam-share"].total_value == solved["total_value"]
        assert scores(round_)["tam-share"].note == "one fresh draw"
        assert "tam-share" not in scores(round_, limits=Limits(max_pairs=10))


def test_a_cap_binds_the_optimum_and_is_not_lifted_by_a_lie():
    found = scores(CAPPED, lies=True, requester_lies=True)
    assert {name: score.total_value for name, score in found.items()} == {
        "tam-share": 6,
        "optimum": 6,
    }
    assert [(s.lies.liars, s.requester_lies.liars) for s in found.values()] == [(0, 0)] * 2
    assert found["tam-share"].requester_lies.reports_tried == 3


@pytest.mark.parametrize("task", [{"count": 2, "max_per_worker": 1}, {"max_per_worker": 1}])
def test_like_tasks_keep_their_own_caps_when_the_optimum_merges_them(task):
    round_ = round_of([{"capacity": 1000}, {"capacity": 0}], [task] * 600, mechanism="tam-share")
    assert scores(round_)["optimum"].total_value == 600


def test_a_result_past_a_cap_is_not_feasible():
    export = export_of(CAPPED)
    export["result"]["assignments"][1]["worker"] = "w0"
    assert "than its max_per_worker of 1" in verify(export).difference
