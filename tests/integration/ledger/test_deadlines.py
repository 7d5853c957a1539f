"""Every wait keeps to its caller's time, even when Redis falls silent.

Each socket is given an hour, so a wait that depended on the sockets' timeouts would never end.
"""

import asyncio
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tam_pipeline import AsyncClient, Client, NotReady, Unavailable
from tests.support.http_server import Server, problem
from tests.support.processes import wait_until
from tests.support.proxy import LossyProxy
from tests.support.rounds import small_round

PATIENT = "?socket_timeout=3600&socket_connect_timeout=3600"
WAIT = 0.5
FOR_EVER = 30  # only keeps a broken test from hanging


@pytest.fixture
def background():
    threads = ThreadPoolExecutor(64)
    yield threads.submit
    threads.shutdown(wait=False)


@pytest.fixture
def proxy(deployment):
    deployment.client.submit(small_round("r"))
    deployment.client.pool("p").create()
    with closing(LossyProxy(deployment.server.port)) as proxy:
        yield proxy


def test_the_clients_waits_end_in_time(deployment, proxy, background):
    with Client(proxy.url + PATIENT, prefix=deployment.prefix) as client:
        service, pool = client._service, client.pool("p")
        consumer = service.stream.consumer("g")
        assert consumer.read(1) == []
        with pytest.raises(NotReady):
            client.result("r", 0)

        proxy.cut_off()
        began = time.monotonic()
        waits = [
            background(client.result, "r", WAIT),
            background(client.result, "r", WAIT, task="t"),
            background(list, service.rounds.results(["r", "r"], WAIT)),
            background(pool.assignments, wait=WAIT),
        ]
        assert background(client.result, "r", 0).exception(FOR_EVER)
        assert all(isinstance(wait.exception(FOR_EVER), Unavailable) for wait in waits)
        assert time.monotonic() > began + WAIT
        assert background(consumer.read, 1, WAIT).result(FOR_EVER) == []
        background(consumer.leave).result(FOR_EVER)


def test_a_connection_that_is_never_accepted_is_given_up_in_time(background):
    with (
        socket.create_server(("127.0.0.1", 0), backlog=0) as listener,
        socket.create_connection(listener.getsockname()),  # which fills its queue
        Client(f"redis://127.0.0.1:{listener.getsockname()[1]}{PATIENT}") as client,
    ):
        assert isinstance(background(client.result, "r", WAIT).exception(FOR_EVER), Unavailable)


def test_async_waits_end_in_time_behind_calls_and_longer_waits(deployment, proxy):
    async def main():
        async with AsyncClient(proxy.url + PATIENT, prefix=deployment.prefix) as client:
            await client.status("r")
            proxy.cut_off()
            stuck = [client.status("r") for _ in range(20)]
            others = asyncio.gather(*stuck, *(client.result("r") for _ in range(20)))
            waits = [client.result("r", WAIT) for _ in range(200)]
            waits.append(client.pool("p").assignments(wait=WAIT))
            try:
                async with asyncio.timeout(FOR_EVER):
                    return await asyncio.gather(*waits, return_exceptions=True)
            finally:
                proxy.mend()
                deployment.client.cancel("r")
                await asyncio.gather(others, return_exceptions=True)

    assert all(isinstance(outcome, Unavailable) for outcome in asyncio.run(main()))


def test_a_wait_for_assignments_rides_out_an_outage(deployment, proxy, background, caplog):
    with Client(proxy.url, prefix=deployment.prefix) as client:
        proxy.cut_off(silently=False)
        waiting = background(client.pool("gone").assignments, wait=None)
        wait_until(lambda: "Still waiting" in caplog.text)
        proxy.mend()
        assert "there is no pool" in str(waiting.exception(FOR_EVER))


def test_long_polls_end_in_time(deployment, proxy, background):
    polls = [
        ("GET", "/rounds/r/result"),
        ("GET", "/pools/p/assignments"),
        ("POST", "/groups/g/read"),
    ]
    with Server(deployment, TAM_REDIS_URL=proxy.url + PATIENT) as server:
        held = [background(server.request, *poll, params={"wait": 2}) for poll in polls * 10]
        wait_until(lambda: deployment.redis.pubsub_numsub(f"{deployment.prefix}:ended")[0][1] == 2)
        proxy.cut_off()
        late = [background(server.request, *poll, params={"wait": WAIT}) for poll in polls * 10]
        for poll in late:
            problem(poll.result(FOR_EVER), 503, "unavailable")
        assert 503 in {poll.result(FOR_EVER).status_code for poll in held}
