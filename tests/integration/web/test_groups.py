"""Consuming over HTTP, and the whole job of a platform that has nothing else."""

import gzip
import json
import os
import re
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.support.commands import invoke
from tests.support.http_server import TOKEN, Server, answer, problem
from tests.support.processes import ROOT, wait_until
from tests.support.rounds import small_round


def read(server, group, **query):
    return answer(server.post(f"/groups/{group}/read", params=query))["entries"]


def acknowledge(server, group, entries):
    body = {"entries": [entry["entry_id"] for entry in entries]}
    return answer(server.post(f"/groups/{group}/ack", json=body))["acknowledged"]


def progress(server, name):
    groups = answer(server.get("/groups"))["groups"]
    return next(((g["lag"], g["pending"], g["parked"]) for g in groups if g["name"] == name), None)


def test_a_platform_does_the_whole_job_with_http_alone(deployment):
    deployment.start_faulty_worker()
    ids = ["crash", *(f"r{i}" for i in range(999))]
    with Server(deployment) as server:
        body = gzip.compress(json.dumps([small_round(each) for each in ids]).encode())
        receipts = answer(
            server.post("/rounds", content=body, headers={"Content-Encoding": "gzip"})
        )
        assert [receipt["id"] for receipt in receipts] == ids

        listed, later, query = [], [], {}
        while query is not None:
            page = answer(server.get("/rounds", params=query))
            listed += [status["id"] for status in page["rounds"]]
            later.append(f"later-{len(later)}")
            answer(server.post("/rounds?urgent=true", json=small_round(later[-1])), 202)
            query = page["next"] and {"after": page["next"]}
        assert (listed, len(later)) == (ids[::-1], 10)

        problem(server.get("/rounds/crash/result?wait=50"), 409, "round-failed")
        (failed,) = answer(server.get("/rounds?state=failed&prefix=cr"))["rounds"]
        deployment.open_gate("crash")
        assert answer(server.post(f"/rounds/{failed['id']}/retry"))["state"] == "queued"

        entries = []
        while len(entries) < 1011:
            batch = read(server, "billing", limit=400, wait=50)
            assert acknowledge(server, "billing", batch[::-1]) == len(batch) > 0
            entries += batch
        done = {entry["id"]: entry["result"] for entry in entries if entry["state"] == "done"}
        assert sorted(done) == sorted(ids + later)
        assert done["r7"] == server.result("r7")
        assert progress(server, "billing") == (0, 0, 0)

        assert answer(server.post("/rounds/r7/purge")) == {"id": "r7", "purged": True}
        problem(server.get("/rounds/r7/result"), 404, "not-found")
        remaining = answer(server.get("/rounds?prefix=r7&limit=1000"))["rounds"]
        assert len(remaining) == 110

    printed = deployment.tam("consume", "--group", "other", "--count", 1).stdout
    assert json.loads(printed) == entries[0]


@pytest.mark.skipif(not shutil.which("node") and "CI" not in os.environ, reason="needs Node.js")
def test_the_manuals_javascript_runs(locked, tmp_path):
    page = (ROOT / "docs/how-to/use-another-language.md").read_text()
    program = tmp_path / "platform.mjs"
    program.write_text("\n".join(re.findall(r"```js\n(.*?)```", page, re.DOTALL)))
    env = locked.deployment.env(API=locked.url, TAM_API_TOKEN=TOKEN)
    with subprocess.Popen(["node", program], env=env, stdout=subprocess.PIPE, text=True) as node:
        try:
            wait_until(lambda: locked.drain() or node.poll() is not None, "the program to end")
        finally:
            node.kill()
        assert node.stdout.read().splitlines()[-6:] == [
            *(f"week-1.{day} done 17" for day in ("mon", "tue", "wed")),
            "kim gets bo",
            "page: week-1.wed,week-1.tue",
            "page: week-1.mon",
        ]


def test_an_entry_comes_again_until_it_is_acknowledged_or_parked(api):
    assert read(api, "again", start="now") == []
    api.solved(small_round("comes-again"))
    (entry,) = read(api, "again")
    assert read(api, "again") == []
    assert read(api, "again", takeover=0.05, wait=50) == [entry]

    parking = {"entry": entry["entry_id"], "reason": "no such account"}
    assert api.post("/groups/again/park", params=parking).status_code == 204
    assert progress(api, "again") == (0, 0, 1)
    assert answer(api.post("/groups/again/redeliver")) == {"redelivered": 1}
    assert read(api, "again") == [entry]
    assert [acknowledge(api, "again", [entry]) for _ in range(2)] == [1, 0]
    assert progress(api, "again") == (0, 0, 0)
    assert api.delete("/groups/again").status_code == 204
    problem(api.post("/groups/again/ack", json={"entries": []}), 404, "not-found")


def test_parked_entries_are_listed_in_pages_and_measured_until_they_are_discarded(api):
    assert read(api, "parks", start="now") == []
    for number in range(3):
        api.solved(small_round(f"parked-{number}"))
    ids = [entry["entry_id"] for entry in read(api, "parks")]
    for entry_id in ids:
        api.post("/groups/parks/park", params={"entry": entry_id, "reason": 'no "such"\naccount'})
    metrics = api.get("/metrics").text
    assert r'last_error{error="no \"such\"\naccount",group="parks",stream="results"} 1' in metrics

    first = answer(api.get("/groups/parks/parked?limit=2"))
    assert [entry["entry_id"] for entry in first["entries"]] == ids[:2]
    assert answer(api.post(f"/groups/parks/discard?entry={ids[1]}")) == {"discarded": 1}
    rest = answer(api.get("/groups/parks/parked", params={"after": first["next"]}))
    assert ([entry["id"] for entry in rest["entries"]], rest["next"]) == (["parked-2"], None)
    assert answer(api.post("/groups/parks/discard")) == {"discarded": 2}
    assert progress(api, "parks") == (0, 0, 0)
    assert "tam_group_last_error{" not in api.get("/metrics").text
    api.delete("/groups/parks")
    problem(api.post("/groups/parks/discard"), 404, "not-found")


def test_the_stream_of_assignments_is_read_as_the_command_prints_it(api):
    assert read(api, "offers", stream="assignments", start="now") == []
    pool = api.deployment.client.pool("read-over-http")
    pool.create(every=0)
    pool.add_worker({"id": "ada"}), pool.add_task({"id": "cats", "preferences": "*"})
    (entry,) = read(api, "offers", stream="assignments", wait=50)
    assert (entry["task"], entry["item"], entry["state"]) == ("cats", 1, "offered")
    flags = ("--group", "offers", "--stream", "assignments", "--count", 1, "--takeover", 0.001)
    assert invoke("consume", *flags, settings=api.deployment.settings).records == [entry]
    body = {"entries": [entry["entry_id"]]}
    assert answer(api.post("/groups/offers/ack?stream=assignments", json=body))["acknowledged"] == 0


def test_held_reads_take_no_threads_and_end_with_their_caller_or_the_server(deployment):
    with Server(deployment, "--no-token") as server, ThreadPoolExecutor(2) as pool:
        callers = [socket.create_connection(("127.0.0.1", server.base_url.port)) for _ in range(60)]
        for n, caller in enumerate(callers):
            caller.sendall(b"POST /groups/g%d/read?wait=50 HTTP/1.1\r\nHost: localhost\r\n\r\n" % n)
        served = pool.submit(read, server, "served", wait=50)
        stopped = pool.submit(read, server, "stopped", stream="assignments", wait=600)
        wait_until(lambda: len(answer(server.get("/groups"))["groups"]) == 62)
        assert psutil.Process(server.process.pid).num_threads() < 40
        for caller in callers:
            caller.close()
        wait_until(lambda: len(server.connections()) <= 3)

        server.post("/rounds", json=small_round("a")), server.drain()
        assert [entry["id"] for entry in served.result()] == ["a"]
        first = answer(server.get("/groups?limit=61"))
        assert [group["lag"] for group in first["groups"]] == [1] * 60 + [0]
        rest = answer(server.get("/groups", params={"after": first["next"]}))
        assert ([group["name"] for group in rest["groups"]], rest["next"]) == (["stopped"], None)
        server.process.popen.terminate()
        assert stopped.result() == []


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("tam-archive/read", None, "belongs to `tam archive`"),
        ("tam-archive/ack", {"entries": []}, "belongs to `tam archive`"),
        ("a b/read", None, "use 1 to 128"),
        ("g/read?stream=pool-rounds", None, "'results' or 'assignments'"),
        ("g/read?limit=1001", None, "1000"),
        ("g/ack", {"entries": ["1-0 2-0"]}, "is not an entry's id"),
        ("g/ack", ["1-0"], "the body must be"),
    ],
)
def test_a_bad_request_is_refused_by_name(api, path, body, words):
    assert words in problem(api.post(f"/groups/{path}", json=body), 422, "invalid-input")["detail"]
