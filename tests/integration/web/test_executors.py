"""Large bodies, dying processes, an absent Redis, and stopping."""

import contextlib
import http.client
import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.http_server import TOKEN, Server, answer, problem
from tests.support.processes import wait_until
from tests.support.rounds import large_round, small_round


@pytest.mark.parametrize("path", ["/rounds", "/rounds/open", "/_ui/files"])
@pytest.mark.parametrize("announced", [True, False], ids=["announced", "chunked"])
def test_an_oversized_body_is_refused_before_it_has_all_been_sent(locked, path, announced):
    connection = http.client.HTTPConnection("127.0.0.1", locked.base_url.port, timeout=60)
    with contextlib.closing(connection):
        connection.putrequest("POST", path)
        connection.putheader("Authorization", f"Bearer {TOKEN}")
        if announced:
            connection.putheader("Content-Length", "200001")
            connection.endheaders()
        else:  # and the last chunk never comes
            connection.putheader("Transfer-Encoding", "chunked")
            connection.endheaders(b"%x\r\n%b\r\n" % (200_001, b" " * 200_001))
        with connection.getresponse() as response:
            assert response.status == 413
            assert "TAM_MAX_BYTES" in json.load(response)["detail"]


def test_a_client_that_sends_it_all_first_still_hears_the_refusal(locked):
    problem(locked.post("/rounds", content=b" " * 4_000_000), 413, "too-large")


def test_a_body_of_exactly_the_limit_is_taken(locked):
    answer(locked.post("/rounds", content=json.dumps(small_round("brim")).ljust(200_000)), 202)


def started_children(server):
    """The server waits for a child's exec, so freezing one any sooner would freeze both."""
    return {child for child in server.process.children() if "anyio.to_process" in child.cmdline()}


def test_checking_a_large_round_stalls_nothing_even_if_its_process_hangs_and_dies(deployment):
    large = large_round("large", 5000)
    with Server(deployment) as server, ThreadPoolExecutor() as threads:
        submitted = threads.submit(server.post, "/rounds", json=large)
        (checker,) = wait_until(lambda: started_children(server), "the round's checker")
        checker.suspend()

        answer(server.get("/healthz"))
        answer(server.post("/rounds", json=small_round("small")), 202)
        server.drain()
        assert server.result("small")["id"] == "small"
        assert not submitted.done()

        checker.kill()
        problem(submitted.result(), 503, "unavailable")
        answer(server.post("/rounds", json=large), 202)


def test_the_server_rides_out_a_redis_that_is_absent_or_full(new_server, deploy):
    redis_server = new_server()
    with Server(deploy(redis_server)) as server:
        refused = server.post("/rounds", json=small_round("a"))
        problem(refused, 503, "unavailable")
        assert int(refused.headers["retry-after"]) > 0
        assert answer(server.get("/healthz")) == {"status": "ok"}
        assert server.head("/healthz").status_code == 200
        samples = [line for line in server.get("/metrics").text.splitlines() if line[0] != "#"]
        assert samples == ["tam_redis_up 0.0"]

        redis_server.start()
        answer(server.post("/rounds", json=small_round("a")), 202)

        redis_server.redis.config_set("maxmemory", 1)
        refused = server.post("/rounds", json=small_round("b"))
        assert "full" in problem(refused, 503, "unavailable")["detail"]
        assert answer(server.get("/rounds/a"))["state"] == "queued"


def test_a_large_roster_is_read_in_another_process_and_sigterm_ends_it_and_all_waits(deployment):
    request = {"id": "t", "preferences": "*"}
    deployment.client.open_round(large_round("few", 10) | {"tasks": []})
    deployment.client.open_round(large_round("waiting", 10_000) | {"tasks": []})
    with Server(deployment) as server, ThreadPoolExecutor() as threads:
        answer(server.post("/rounds/few/tasks", json=request))
        assert not server.process.children()
        answer(server.post("/rounds/waiting/tasks", json=request))
        (checker,) = server.process.children()

        channels = f"{deployment.prefix}:*"
        waiter = threads.submit(server.get, "/rounds/waiting/result?wait=600")
        wait_until(lambda: deployment.redis.pubsub_channels(channels), "the wait to begin")

        assert server.process.terminate() == 0
        assert answer(waiter.result(), 202)["state"] == "open"
        assert not checker.is_running()
        assert server.process.log == f"Serving at {server.url}/\nSign in at {server.link}\n"


def test_cheap_requests_do_not_wait_behind_costly_ones(deployment):
    """The costly ones' processes are frozen, so whatever queued behind them would never end."""
    client, workers = deployment.client, [{"id": f"w{n}"} for n in range(10_000)]
    tasks = [{"id": f"t{n}", "preferences": "*"} for n in range(300)]
    client.submit({"id": "dense", "workers": workers, "tasks": tasks, "mechanism": "tam-in"})
    client.submit(small_round("small"))
    client.open_round(large_round("open", 10_000) | {"tasks": []})
    costly = [{"id": n, "difficulty": 1, "requires": {"x": n}} for n in range(1000)]
    with Server(deployment) as server, ThreadPoolExecutor(20) as threads:
        server.drain()
        held = [threads.submit(server.get, "/rounds/dense/explain?task=t1") for _ in range(2)]
        held += [threads.submit(server.post, "/rounds/open/tasks", json=costly) for _ in range(16)]
        frozen = set()

        def freeze():
            for process in started_children(server) - frozen:
                process.suspend()
                frozen.add(process)
            return len(frozen) >= 2 + min(2, os.cpu_count())

        try:
            wait_until(freeze, "the costly jobs to start")
            assert answer(server.get("/rounds/small/result?task=a"))["id"] == "small"
            answer(server.post("/rounds/open/tasks", json=costly[0] | {"id": "cheap"}))
            answer(server.post("/rounds", json=small_round("another")), 202)
            assert not any(request.done() for request in held)
        finally:
            server.process.kill()
