"""The answer to an array stays in proportion to the array."""

import pytest

from tam_pipeline.web.work.arrays import MAX_FULL_ERRORS
from tests.support.http_server import answer, problem

GOOD = {"id": "good", "preferences": "*"}


@pytest.fixture
def tasks_path(api):
    round_id = api.deployment.client.open_round({"workers": [{"id": "w"}]})["id"]
    return f"/rounds/{round_id}/tasks"


@pytest.mark.parametrize(
    "junk", [1, {}, [], None, {"id": 1}, "a text that is long enough for a task"]
)
def test_an_array_of_something_else_is_refused_whole(api, tasks_path, junk):
    refused = api.post(tasks_path, json=[GOOD, *[junk] * (MAX_FULL_ERRORS + 1)])
    assert "none was taken" in problem(refused, 422, "invalid-input")["detail"]
    assert not answer(api.post(tasks_path, json=GOOD))["duplicate"]


def test_each_item_is_answered_and_late_errors_are_brief(api, tasks_path):
    bad = {"id": "bad", "preferences": 1, "colour": 2}
    *early, late, receipt = answer(api.post(tasks_path, json=[*[1] * 999, bad, bad, GOOD]))
    assert len(early) == MAX_FULL_ERRORS
    assert len(early[-1]["error"]["problems"]) == 2
    assert late["error"]["problems"] == early[-1]["error"]["problems"][:1]
    assert receipt["position"] == 1
