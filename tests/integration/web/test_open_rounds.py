"""The routes of rounds that take their requests one at a time."""

import pytest

from tam_pipeline.audit.verify.verify import verify
from tests.support.commands import invoke
from tests.support.http_server import answer, problem
from tests.support.rounds import small_round

WORKERS = [
    {"id": "ada", "effort": 2, "attributes": {"language": "hu", "phone": "555-0100"}},
    {"id": "ben", "effort": 1, "attributes": {"language": "fi", "phone": "555-0101"}},
]


def opened(server, round_id, query=""):
    round_ = {"id": round_id, "priority": "lottery", "workers": WORKERS}
    return answer(server.post(f"/rounds/open{query}", json=round_), 201)


def task(task_id, preferences="*"):
    return {"id": task_id, "preferences": preferences}


def test_a_round_is_opened_filled_closed_and_held_against_its_notice(api):
    notice = opened(api, "cycle")
    assert answer(api.get("/rounds/cycle/notice")) == notice
    receipt = {"id": "cycle", "task": "a", "position": 1, "duplicate": False, "warnings": []}
    assert answer(api.post("/rounds/cycle/tasks", json=task("a"))) == receipt
    assert answer(api.post("/rounds/cycle/tasks", json=task("a"))) == receipt | {"duplicate": True}
    problem(api.post("/rounds/cycle/tasks", json=task("a", [])), 409, "conflict")
    assert answer(api.get("/rounds/cycle/result"), 202)["state"] == "open"

    for _ in range(2):
        assert answer(api.post("/rounds/cycle/close"))["state"] != "open"
    assert api.result("cycle")["assignments"] == [{"task": "a", "worker": "ada", "value": 2}]
    assert verify(answer(api.get("/rounds/cycle/export")), notice).ok

    for late in (task("b"), [task("b"), task("c")]):
        problem(api.post("/rounds/cycle/tasks", json=late), 409, "round-closed")
    problem(api.delete("/rounds/cycle/tasks?task=a"), 409, "round-closed")


def test_opening_again_gives_the_same_notice_unless_the_terms_differ(api):
    round_ = {"id": "reopened", "workers": WORKERS}
    notice = answer(api.post("/rounds/open?pseudonyms=true", json=round_), 201)
    assert answer(api.post("/rounds/open?pseudonyms=true", json=round_)) == notice
    problem(api.post("/rounds/open", json=round_), 409, "conflict")


@pytest.mark.parametrize(
    "query", ["closes_in=0", "closes_in=nan", "max_tasks=0", "publish=age", "pseudonym=true"]
)
def test_a_bad_option_opens_nothing(api, query):
    response = api.post(f"/rounds/open?{query}", json={"id": "unopened", "workers": WORKERS})
    problem(response, 422, "invalid-input")
    problem(api.get("/rounds/unopened"), 404, "not-found")


def test_the_deadline_closes_a_round(api):
    assert opened(api, "deadline", "?closes_in=0.01")["closes_at"]
    assert api.result("deadline")["assignments"] == []


def test_each_task_of_an_array_gets_a_receipt_or_an_error(api):
    opened(api, "array", "?max_tasks=2")
    body = """[{"id": "a", "preferences": "*"}, {"id": "b"}, {"id": "c", "id": "d"}, 7,
               {"id": "e", "preferences": []}, {"id": "late", "preferences": "*"}]"""
    outcomes = answer(api.post("/rounds/array/tasks", content=body))
    told = [each.get("position") or each["error"]["status"] for each in outcomes]
    assert told == [1, 422, 422, 422, 2, 409]
    assert api.result("array")["unassigned"][0]["task"] == "e"


@pytest.mark.parametrize("body", [b"", b"[", b"7", b'{"id": "a"}', b'["\xff"', b"[" * 5000])
def test_a_bad_request_is_refused_and_leaves_the_round_as_it_was(api, body):
    round_id = opened(api, None)["id"]
    response = api.post(f"/rounds/{round_id}/tasks", content=body)
    assert response.status_code in (413, 422), response.text
    assert answer(api.get(f"/rounds/{round_id}"))["tasks"] == 0


@pytest.mark.parametrize("task_id", ["plain", "a/b?c#d", "100% é\nsecond line"])
def test_a_request_is_withdrawn_whatever_its_id(api, task_id):
    tasks = f"/rounds/{opened(api, None)['id']}/tasks"
    answer(api.post(tasks, json=task(task_id)))
    assert api.delete(tasks, params={"task": task_id}).status_code == 204
    problem(api.delete(tasks, params={"task": task_id}), 404, "not-found")


def test_a_round_that_came_whole_has_no_notice_and_takes_no_request(api):
    api.post("/rounds", json=small_round("never-open"))
    problem(api.get("/rounds/never-open/notice"), 409, "round-closed")
    problem(api.post("/rounds/never-open/tasks", json=task("a")), 409, "round-closed")
    problem(api.post("/rounds/never-open/close"), 409, "conflict")


def test_a_notice_with_pseudonyms_shows_only_what_is_published(api):
    workers = opened(api, "masked", "?pseudonyms=true&publish=language")["workers"]
    assert all(worker.pop("id").startswith("anon-") for worker in workers)
    assert sorted(workers, key=lambda worker: worker["effort"]) == [
        {"effort": 1, "attributes": {"language": "fi"}},
        {"effort": 2, "attributes": {"language": "hu"}},
    ]


def test_a_receipt_carries_its_warnings_and_not_how_many_meet_a_rule(api):
    opened(api, "warned", "?pseudonyms=true")
    tasks = "/rounds/warned/tasks"
    request = {"id": "a", "requires": {"language": "hu"}, "exclude": ["ada"]}
    receipt = answer(api.post(tasks, json=request))
    assert receipt == {
        "id": "warned",
        "task": "a",
        "position": 1,
        "duplicate": False,
        "warnings": ["exclude: ignored 'ada': use the aliases in the notice"],
    }
    assert answer(api.post(tasks, json=[request])) == [receipt | {"duplicate": True}]


@pytest.mark.parametrize("kind", ["open", "whole"])
def test_nothing_shows_the_seed_before_the_result(locked, kind):
    path, said = f"/rounds/secret-{kind}", []

    def look():
        routes = ("", "/notice", "/result", "/result?task=a", "/export", "/leftover")
        paths = [path + route for route in (*routes, "/explain?task=a")]
        paths += [f"/_ui{path}{route}" for route in ("/requests", "/picture", "/verdict", "/csv")]
        said.extend(locked.get(each) for each in (*paths, "/_ui/overview", "/metrics"))

    if kind == "open":
        said.append(locked.post("/rounds/open", json=small_round("secret-open", tasks=[])))
        said.append(locked.post(f"{path}/tasks", json=small_round(None)["tasks"]))
        look()
        said.append(locked.post(f"{path}/close"))
    else:
        said.append(locked.post("/rounds", json=small_round("secret-whole")))
    said.append(locked.post("/rounds", json=small_round(f"secret-{kind}", seed="a guess")))
    look()
    said.append(locked.delete(path))
    look()

    locked.deployment.client.retry(f"secret-{kind}")
    locked.drain()
    seed = locked.result(f"secret-{kind}")["audit"]["seed"]
    assert len(seed) == 32
    assert [each.url for each in said if seed in f"{each.headers}{each.text}"] == []
    assert seed not in locked.process.log


def test_opening_warns_when_capacities_alone_choose_a_mechanism_with_workloads(api, caplog):
    round_ = {"workers": [{"id": "ada", "capacity": 3}]}
    assert "tam-tier" in api.post("/rounds/open", json=round_).headers["Tam-Warning"]
    named = api.post("/rounds/open", json=round_ | {"mechanism": "tam-nn"})
    assert "Tam-Warning" not in named.headers
    assert api.deployment.client.open_round(round_)["mechanism"] == "tam-nn"
    assert "tam-tier" in caplog.text
    assert "tam-tier" in invoke("open", "-", input=[round_], settings=api.deployment.settings).err
