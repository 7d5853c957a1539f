"""Pools over HTTP."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.http_server import answer, problem
from tests.support.pools import ManualPool

ODD_ID = "b/../c?d=%2F e"


def created(api, name, **terms):
    response = api.put(f"/pools/{name}", json={"every": 0} | terms)
    assert (answer(response, 201)["name"], response.headers["location"]) == (name, f"/pools/{name}")
    return f"/pools/{name}"


def run_rounds(pool):
    while pool.status().round_due:  # other tests' pools may be due first
        pool.run_round()


def test_a_waiting_worker_is_offered_a_new_task_and_completes_it(api):
    pool = created(api, "life")
    answer(api.post(f"{pool}/workers", json={"id": ODD_ID}))
    with ThreadPoolExecutor() as threads:
        query = {"worker": ODD_ID, "state": "offered", "wait": 50}
        waiting = threads.submit(api.get, f"{pool}/assignments", params=query)
        task = {"id": ODD_ID, "preferences": "*", "metadata": {"url": "a.png"}}
        assert not answer(api.post(f"{pool}/tasks", json=task))["duplicate"]
        (offer,) = answer(waiting.result())["assignments"]
    assert (offer["task"], offer["worker"], offer["metadata"]) == (ODD_ID, ODD_ID, task["metadata"])
    assert answer(api.get(f"{pool}/workers", params={"worker": ODD_ID}))["load"] == 1
    problem(api.delete(pool), 409, "conflict")

    assignment = f"{pool}/assignments/{offer['id']}"
    assert answer(api.get(assignment)) == offer
    for step, state in [("accept", "accepted"), *[("complete", "completed")] * 2]:
        assert answer(api.post(f"{assignment}/{step}"))["state"] == state
    assert "completed" in problem(api.post(f"{assignment}/decline"), 409, "conflict")["detail"]
    assert answer(api.get(f"{pool}/tasks", params={"task": ODD_ID}))["state"] == "completed"
    assert answer(api.get(f"/rounds/{offer['round']}/export"))["result"]["assignments"]

    assert api.delete(f"{pool}/workers", params={"worker": ODD_ID}).status_code == 204
    assert api.delete(pool).status_code == 204
    problem(api.get(pool), 404, "not-found")


def test_each_item_of_an_array_is_accepted_or_refused_alone(locked):
    pool = created(locked, "arrays")
    first, bad = answer(locked.post(f"{pool}/workers", json=[{"id": 1}, {"id": 2, "efort": 1}]))
    assert (first["worker"], bad["error"]["status"]) == ("1", 422)
    task = {"id": "t", "preferences": ["nobody yet"]}
    added = answer(locked.post(f"{pool}/tasks", json=[task, 5, task, task | {"count": 2}]))
    outcomes = [each["error"]["status"] if "error" in each else each["duplicate"] for each in added]
    assert outcomes == [False, 422, True, 409]
    assert answer(locked.get(f"{pool}/tasks?task=t"))["reason"] == "too_few_accepted"
    assert locked.delete(f"{pool}/tasks?task=t").status_code == 204
    assert answer(locked.get(f"{pool}/tasks?state=waiting")) == {"tasks": [], "next": None}


@pytest.mark.parametrize("noun", ["workers", "tasks", "requesters", "assignments"])
def test_each_list_comes_page_by_page(locked, noun):
    pool = ManualPool(locked.deployment, f"paged-{noun}")
    pool.add_workers({"id": number} for number in range(5))
    pool.add_tasks({"id": n, "requester": n, "preferences": [n]} for n in range(5))
    run_rounds(pool)
    url = f"/pools/{pool.name}/{noun}"
    pages = [answer(locked.get(url, params={"limit": 2}))]
    while after := pages[-1]["next"]:
        pages.append(answer(locked.get(url, params={"limit": 2, "after": after})))
    assert [len(page[noun]) for page in pages] == [2, 2, 1]
    assert [item for page in pages for item in page[noun]] == answer(locked.get(url))[noun]


def test_terms_are_replaced_unless_waiting_tasks_could_not_meet_them(locked):
    assert answer(locked.put("/pools/terms"), 201)["terms"]["every"] == 0  # with no body
    assert answer(locked.put("/pools/terms", json={"every": 5}))["terms"]["every"] == 5
    answer(locked.post("/pools/terms/tasks", json={"id": "t", "preferences": "*"}))
    problem(locked.put("/pools/terms", json={"mechanism": "tam-nn"}), 409, "conflict")
    problem(locked.put("/pools/terms", json={"mechanism": "tam-ii"}), 422, "invalid-input")
    assert "terms" in [pool["name"] for pool in answer(locked.get("/pools"))["pools"]]


@pytest.mark.parametrize("body", [{"id": "a"}, [{"id": "a"}]])
def test_a_pool_that_does_not_exist_is_not_found_whatever_is_sent(locked, body):
    problem(locked.post("/pools/nowhere/workers", json=body), 404, "not-found")


def test_an_escaped_slash_in_a_name_does_not_reach_another_route(locked):
    created(locked, "slash")
    problem(locked.get("/pools/slash%2Fworkers"), 422, "invalid-input")


def test_the_metrics_cover_each_pool(locked):
    pool = ManualPool(locked.deployment, "measured")
    pool.add_workers([{"id": "ada"}, {"id": "bo", "capacity": 4}])
    pool.add_task({"id": "t", "count": 3, "preferences": ["ada"]})
    run_rounds(pool)
    samples = {
        (sample.name, sample.labels.get("state")): sample.value
        for family in text_string_to_metric_families(locked.get("/metrics").text)
        for sample in family.samples
        if sample.labels.get("pool") == "measured"
    }
    assert samples["tam_pool_waiting_items", None] == 2
    assert samples["tam_pool_oldest_waiting_seconds", None] > 0
    assert samples["tam_pool_free_room", None] == 4
    assert samples["tam_pool_assignments", "offered"] == samples["tam_pool_offers_total", None] == 1


def test_work_is_answered_reviewed_and_changed_over_http(api):
    pool = "/pools/reviewed"
    answer(api.put(pool, json={"complete_within": 60}), 201)
    assert answer(api.patch(pool, json={"accept_within": 5}))["terms"]["complete_within"] == 60
    answer(api.patch(pool, json={"accept_within": None}))
    answer(api.post(f"{pool}/workers", json={"id": "a/b", "capacity": 3, "attributes": {"x": 1}}))
    answer(api.post(f"{pool}/tasks", json={"id": "t", "inputs": [1, 2, 3], "preferences": "*"}))
    offers = answer(api.get(f"{pool}/assignments?wait=50"))["assignments"]
    good, bad, slow = (f"{pool}/assignments/{offer['id']}" for offer in offers)

    assert answer(api.post(f"{good}/complete", json={"answer": [1]}))["answer"] == [1]
    assert answer(api.post(f"{good}/approve"))["state"] == "approved"
    assert answer(api.post(f"{bad}/complete"))["answer"] is None
    assert answer(api.post(f"{bad}/reject", json={"reason": "empty"}))["reason"] == "empty"
    deadline = answer(api.post(f"{slow}/accept"))["expires_at"]
    assert answer(api.post(f"{slow}/extend", json={"seconds": 600}))["expires_at"] > deadline
    for step, body in (("complete", {"label": 1}), ("complete", [1]), ("cancel", {"why": 1})):
        assert (
            "the body"
            in problem(api.post(f"{slow}/{step}", json=body), 422, "invalid-input")["detail"]
        )
    assert answer(api.post(f"{slow}/cancel"))["state"] == "cancelled"
    problem(api.post(f"{slow}/complete"), 409, "conflict")

    worker = answer(api.patch(f"{pool}/workers?worker=a/b", json={"attributes": {"y": 2}}))
    assert (worker["attributes"], worker["record"]["rejected"]) == ({"x": 1, "y": 2}, 1)
    assert answer(api.patch(f"{pool}/tasks?task=t", json={"paused": True}))["reason"] == "paused"
    task = answer(api.patch(f"{pool}/tasks?task=t&item=1", json={"overlap": 3}))
    assert task["places"]["unfilled"] == 4
    problem(api.patch(f"{pool}/tasks?task=t&item=1", json={"paused": True}), 422, "invalid-input")
    assert len(answer(api.get(f"{pool}/assignments?task=t&item=2"))["assignments"]) == 1
    assert len(answer(api.get(f"{pool}/workers?prefix=a/"))["workers"]) == 1
    assert answer(api.get(f"{pool}/tasks?requester=nobody"))["tasks"] == []
    assert sum(each["completed"] for each in answer(api.get(f"{pool}/pace"))["minutes"]) == 2
