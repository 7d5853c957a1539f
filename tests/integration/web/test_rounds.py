"""The routes of rounds that come whole."""

import asyncio
import contextlib
import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from tam_pipeline import AsyncClient, InvalidInput, NotReady, solve
from tam_pipeline.audit.verify.verify import verify
from tam_pipeline.cli import main
from tests.support.commands import invoke
from tests.support.http_server import Server, answer, problem
from tests.support.processes import wait_until
from tests.support.proxy import LossyProxy
from tests.support.rounds import drain, large_round, small_round

PARTIES = {
    "metadata": {"budget": "private"},
    "workers": [
        {"id": "ada", "effort": 3, "capacity": 2},
        {"id": "ben", "effort": 0.1, "capacity": 1},
        {"id": "idle", "effort": 1, "capacity": 1},
    ],
    "tasks": [
        {"id": "essay", "requester": "r", "overlap": 2, "preferences": ["ada", "ben"]},
        {"id": "photos", "requester": "r", "preferences": ["ada"]},
        {"id": "survey", "preferences": ["ada"]},
    ],
}


@pytest.fixture(scope="module")
def parties(api):
    return api.solved(PARTIES)["id"]


def test_a_round_gets_a_receipt_and_the_result_that_solve_gives(api):
    round_ = small_round("whole", seed="1")
    response = api.post("/rounds", json=round_)
    receipt = answer(response, 202)
    assert receipt == {"id": "whole", "run": receipt["run"], "state": "queued", "duplicate": False}
    assert api.result("whole") == solve(round_).model_dump()
    status = answer(api.get(response.headers["location"]))
    assert (status["run"], status["state"], status["attempts"]) == (receipt["run"], "done", 1)


def test_a_round_too_large_to_check_in_the_server_gives_the_same_result(api):
    round_ = large_round("large", 2500)
    assert api.solved(round_) == solve(round_).model_dump()
    task = round_["tasks"][-1]["id"]
    assert [pair["task"] for pair in api.result("large", task=task)["assignments"]] == [task]
    round_["tasks"][-1]["preferences"] = ["nobody"]
    assert (
        "tasks[2499]" in problem(api.post("/rounds", json=round_), 422, "invalid-input")["detail"]
    )


def test_the_same_round_again_is_a_duplicate_and_another_is_a_conflict(api):
    first = answer(api.post("/rounds", json=small_round("twice")), 202)
    again = answer(api.post("/rounds", json=small_round("twice")))
    assert (again["run"], again["duplicate"]) == (first["run"], True)
    problem(api.post("/rounds", json=small_round("twice", tasks=[])), 409, "conflict")


def test_a_bad_round_gets_the_messages_of_the_command_line(api):
    text = json.dumps({"workers": [{"id": "w", "efort": 1}], "tasks": [{"id": "t", "overlap": 0}]})
    document = problem(api.post("/rounds", content=text), 422, "invalid-input")
    said = CliRunner().invoke(main, ["solve", "-"], input=text).stderr.splitlines()
    assert len(document["problems"]) > 1
    assert document["detail"].splitlines() == document["problems"]
    for message in document["problems"]:
        assert any(line.endswith(message) for line in said), said


@pytest.mark.parametrize(
    "body", [b"", b"{", b"[{}", b"null", b"\xff\xfe{", b'{"id":"\xff"}', b'{"id":"\\ud800"}']
)
@pytest.mark.parametrize("path", ["/rounds", "/rounds/open"])
def test_a_body_that_is_no_round_is_refused(api, path, body):
    problem(api.post(path, content=body), 422, "invalid-input")


def test_a_compressed_body_is_refused_by_name(api):
    response = api.post("/rounds/open", content=b"{}", headers={"Content-Encoding": "gzip"})
    assert "uncompressed" in problem(response, 422, "invalid-input")["detail"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_array_gets_a_receipt_or_an_error_for_each_round(api, pack):
    good = small_round(f"array-{pack.__name__}")
    body = json.dumps([good, {"id": "bad"}, 7, good, good | {"priority": "last"}]).encode()
    first, bad, seven, again, other = answer(api.post("/rounds", content=pack(body)))
    assert (first["duplicate"], again["duplicate"], again["run"]) == (False, True, first["run"])
    assert [each["error"]["status"] for each in (bad, seven, other)] == [422, 422, 409]
    assert answer(api.post("/rounds", content=pack(b"[]"))) == []
    assert answer(api.post("/rounds", content=pack(json.dumps(good).encode())))["duplicate"]


def test_a_gzipped_body_that_is_damaged_or_unpacks_past_the_limit_is_refused(locked):
    packed, headers = gzip.compress(b"[" + b" " * 10**7 + b"]"), {"Content-Encoding": "gzip"}
    refusal = problem(locked.post("/rounds", content=packed, headers=headers), 413, "too-large")
    assert "TAM_MAX_BYTES" in refusal["detail"]
    for body, cause in [(packed[:30], "cut short"), (packed[:2] + bytes(30), "damaged")]:
        assert (
            cause in problem(locked.post("/rounds", content=body), 422, "invalid-input")["detail"]
        )


def test_an_outage_halfway_through_an_array_keeps_the_receipts(shared_server, deploy):
    with contextlib.closing(LossyProxy(shared_server.port)) as proxy:
        proxy.should_drop = lambda request: b"half-128" in request
        with Server(deploy(shared_server, prefix="halfway", url=proxy.url)) as server:
            rounds = [{"id": f"half-{i}", "workers": [], "tasks": []} for i in range(130)]
            outcomes = answer(server.post("/rounds", json=rounds))
            assert [each["id"] for each in outcomes[:128]] == [r["id"] for r in rounds[:128]]
            assert [each["error"]["status"] for each in outcomes[128:]] == [503, 503]
            problem(server.post("/rounds", json=rounds[128:]), 503, "unavailable")


def test_a_round_past_a_limit_is_refused_by_name(locked):
    response = locked.post("/rounds", json=large_round("many", 51))
    assert "TAM_MAX_TASKS" in problem(response, 413, "too-large")["detail"]


def test_a_pending_round_gives_its_status_and_no_export(locked):
    locked.post("/rounds", json=small_round("pending"))
    for wait in (0, 0.01):
        assert answer(locked.get(f"/rounds/pending/result?wait={wait}"), 202)["state"] == "queued"
    for route in ("export", "leftover", "explain?task=a"):
        problem(locked.get(f"/rounds/pending/{route}"), 409, "not-ready")


def test_a_crowd_of_waiters_blocks_nobody_and_all_get_the_result(locked):
    locked.post("/rounds", json=small_round("awaited"))
    with ThreadPoolExecutor(40) as threads:  # more than the server has
        waiters = [threads.submit(locked.result, "awaited") for _ in range(40)]
        wait_until(lambda: len(locked.connections()) >= 40)
        assert answer(locked.get("/rounds/awaited"))["state"] == "queued"
        assert not any(waiter.done() for waiter in waiters)
        locked.drain()
    assert {waiter.result()["id"] for waiter in waiters} == {"awaited"}


def test_a_cancelled_round_answers_409_with_its_state(locked):
    locked.post("/rounds", json=small_round("unwanted"))
    assert answer(locked.delete("/rounds/unwanted"))["state"] == "cancelled"
    refusal = problem(locked.get("/rounds/unwanted/result?wait=50"), 409, "round-failed")
    assert refusal["state"] == "cancelled"
    assert answer(locked.get("/rounds/unwanted/export"))["result"] is None


def test_a_done_round_cannot_be_cancelled(api, parties):
    problem(api.delete(f"/rounds/{parties}"), 409, "conflict")


def test_a_part_of_the_result_names_no_other_party(api, parties):
    def pairs(**query):
        part = api.result(parties, **query)
        assert (part["warnings"], part["metadata"]) == ([], {})
        named = [(pair["task"], pair["worker"]) for pair in part["assignments"]]
        return named, [entry["task"] for entry in part["unassigned"]], part["total_value"]

    assert api.result(parties)["warnings"]
    assert pairs(task="essay") == ([("essay", "ada"), ("essay", "ben")], [], 3.1)
    assert pairs(task="survey") == ([], ["survey"], 0)
    assert pairs(worker="ada") == ([("essay", "ada"), ("photos", "ada")], [], 6)
    assert pairs(worker="idle") == ([], [], 0)
    assert pairs(task="essay", worker="ben") == ([("essay", "ben")], [], 0.1)


@pytest.mark.parametrize("route", ["result?task=x", "result?worker=x", "explain?task=x"])
def test_an_unknown_party_is_not_found(api, parties, route):
    problem(api.get(f"/rounds/{parties}/{route}"), 404, "not-found")


def test_the_export_verifies_and_the_leftover_can_be_submitted(api, parties):
    assert verify(answer(api.get(f"/rounds/{parties}/export"))).ok
    left = answer(api.get(f"/rounds/{parties}/leftover"))
    assert [each["id"] for each in left["workers"] + left["tasks"]] == ["idle", "survey"]
    answer(api.post("/rounds", json=left), 202)


def test_an_explanation_names_other_tasks_only_on_request(api, parties):
    path = f"/rounds/{parties}/explain?task=survey"
    assert answer(api.get(path))["reason"] == "outcompeted"
    assert "photos" not in api.get(path).text
    assert "photos" in api.get(f"{path}&everything=true").text


def test_an_explanation_can_be_of_any_item_of_a_batch(api):
    batch = {"id": "cats", "count": 3, "preferences": "*"}
    api.solved({"id": "batched", "workers": [{"id": "ada"}], "tasks": [batch]})
    path = "/rounds/batched/explain?task=cats"
    assert [answer(api.get(path + q))["batch"]["item"] for q in ("", "&item=1")] == [2, 1]
    assert api.get(f"{path}&item=4").status_code == 404


@pytest.mark.parametrize(
    "route",
    [
        *("result?tasks=essay", "result?task=", "result?task=essay&task=photos", "explain"),
        *("result?wait=-1", "result?wait=nan", "result?wait=601", "export?task=essay"),
    ],
)
def test_a_query_that_could_be_misread_is_refused(api, parties, route):
    assert "query" in problem(api.get(f"/rounds/{parties}/{route}"), 422, "invalid-input")["detail"]


@pytest.mark.parametrize(
    "route",
    [
        *("GET ", "DELETE ", "GET /result?wait=50", "GET /export", "GET /leftover"),
        *("GET /explain?task=t", "GET /notice"),
        *("POST /tasks", "DELETE /tasks?task=t", "POST /close"),
    ],
)
def test_an_unknown_round_is_not_found(api, route):
    method, rest = route.split(" ")
    response = api.request(method, f"/rounds/nothing{rest}", content="{}")
    assert "'nothing' is unknown" in problem(response, 404, "not-found")["detail"]


def test_a_slash_in_an_id_does_not_reach_another_route(api, parties):
    problem(api.get(f"/rounds/{parties}%2Fexport"), 404, "not-found")


def test_a_wrong_path_or_method_gets_a_problem_document(api):
    problem(api.get("/round"), 404, "not-found")
    response = api.put("/rounds/any")
    problem(response, 405, "wrong-method")
    assert response.headers["allow"] == "DELETE, GET"


@pytest.mark.parametrize(
    ("party", "pairs"),
    [
        ({"task": "essay"}, ["essay ada", "essay ben"]),
        ({"worker": "ben"}, ["essay ben"]),
        ({"requester": "r"}, ["essay ada", "essay ben", "photos ada"]),
        ({"requester": "r", "worker": "ada"}, ["essay ada", "photos ada"]),
    ],
)
def test_http_the_command_and_both_clients_give_the_same_part(api, parties, party, pairs):
    part, deployment = api.result(parties, **party), api.deployment
    assert [f"{pair['task']} {pair['worker']}" for pair in part["assignments"]] == pairs
    assert part["metadata"] == {}
    flags = [f"--{name}={value}" for name, value in party.items()]
    assert invoke("result", parties, *flags, settings=deployment.settings).records == [part]
    assert deployment.client.result(parties, **party).model_dump() == part

    async def awaited():
        async with AsyncClient(deployment.url, prefix=deployment.prefix) as client:
            return await client.result(parties, **party)

    assert asyncio.run(awaited()).model_dump() == part


def test_an_empty_or_unknown_party_never_gets_the_whole_result(api, parties):
    deployment = api.deployment
    for name in ("task", "worker", "requester"):
        with pytest.raises(InvalidInput, match=f"the {name} is empty"):
            deployment.client.result(parties, **{name: ""})
        problem(api.get(f"/rounds/{parties}/result?{name}="), 422, "invalid-input")
        problem(api.get(f"/rounds/{parties}/result?{name}=nobody"), 404, "not-found")
        for value, status in [("", 2), ("nobody", 1)]:
            outcome = invoke("result", parties, f"--{name}={value}", settings=deployment.settings)
            assert (outcome.status, outcome.out) == (status, "")


def test_a_part_is_waited_for_like_a_result(deployment):
    client = deployment.client
    client.submit(PARTIES | {"id": "late"})
    with pytest.raises(NotReady):
        client.result("late", 0.01, worker="ben")
    with ThreadPoolExecutor(1) as thread:
        part = thread.submit(client.result, "late", 50, worker="ben")
        drain(deployment.ledger.rounds.leases)
    assert [pair.task for pair in part.result().assignments] == ["essay"]


def test_urgent_rounds_go_ahead_alone_or_in_an_array(locked):
    answer(locked.post("/rounds", json=small_round("lane-plain")), 202)
    answer(locked.post("/rounds?urgent=true", json=small_round("lane-alone")), 202)
    answer(locked.post("/rounds?urgent=true", json=[small_round("lane-array")]))
    locked.drain()
    ended = [entry["id"] for entry in locked.deployment.stream() if "lane-" in entry["id"]]
    assert ended == ["lane-alone", "lane-array", "lane-plain"]
