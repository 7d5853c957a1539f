"""AsyncClient against a real server."""

import asyncio
import inspect
import threading

import pytest

from tam_pipeline import AsyncClient, Client, NotReady, RoundFailed, Unavailable
from tests.support.processes import wait_until
from tests.support.rounds import drain, small_round


def test_it_has_each_of_clients_methods_with_the_same_parameters():
    def methods(kind):
        public = [name for name in vars(kind) if not name.startswith("_")]
        return {name: inspect.signature(getattr(kind, name)).parameters for name in public}

    assert methods(AsyncClient) == methods(Client)


def test_it_submits_waits_and_consumes(deployment):
    async def scenario():
        async with AsyncClient(deployment.url, prefix=deployment.prefix) as client:
            await client.submit_many(map(small_round, "ab"))
            with pytest.raises(NotReady):
                await client.result("a", timeout=0.01)
            waits = [asyncio.create_task(client.result(name)) for name in "ab"]
            await client.cancel("b")
            await asyncio.to_thread(drain, deployment.ledger.rounds.leases)
            with pytest.raises(RoundFailed):
                await waits[1]
            entries = [entry async for entry in client.consume("g", count=2)]
            assert [entry.result for entry in entries] == [None, await waits[0]]
            assert (await client.groups())[0].pending == 0
            await client.purge("a")
            assert [status.id async for status in client.rounds()] == ["b"]

    asyncio.run(scenario())


def test_a_thousand_waiters_share_a_few_connections_and_do_not_poll(new_server, deploy):
    deployment = deploy(server := new_server().start())
    ids = [f"r{i}" for i in range(1000)]
    deployment.client.submit_many(map(small_round, ids))

    def calls(command):
        return server.redis.info("commandstats").get(f"cmdstat_{command}", {}).get("calls", 0)

    async def scenario():
        async with AsyncClient(server.url) as client:
            results = asyncio.gather(*map(client.result, ids))
            # The listener pings after two quiet seconds, in which pollers would have shown.
            await asyncio.to_thread(wait_until, lambda: calls("getrange") >= 1000 and calls("ping"))
            assert calls("getrange") <= 2000  # one look each, and one when the listener is up
            assert server.redis.info("clients")["connected_clients"] <= 12
            await asyncio.to_thread(drain, deployment.ledger.rounds.leases)
            assert [result.id for result in await results] == ids

    server.redis.config_resetstat()
    asyncio.run(scenario())


def waits_quietly(server):
    """The listener pings only after two quiet seconds, by when every waiter is asleep."""
    server.redis.config_resetstat()
    wait_until(lambda: "cmdstat_ping" in server.redis.info("commandstats"))


def test_closing_ends_a_wait_and_refuses_later_calls(new_server, deploy):
    deploy(server := new_server().start()).client.submit(small_round("r"))

    async def scenario():
        async with AsyncClient(server.url) as client:
            wait = asyncio.create_task(client.result("r"))
            await asyncio.to_thread(waits_quietly, server)
        for call in (wait, client.status("r")):
            with pytest.raises(Unavailable, match="is closed"):
                await asyncio.wait_for(call, 30)

    asyncio.run(scenario())


def test_closing_a_plain_client_does_not_strand_another_threads_wait(new_server, deploy):
    deployment = deploy(server := new_server().start())
    deployment.client.submit(small_round("r"))
    results = []
    with Client(server.url) as client:
        threading.Thread(target=lambda: results.append(client.result("r")), daemon=True).start()
        waits_quietly(server)
        client.close()
        drain(deployment.ledger.rounds.leases)
        wait_until(lambda: results)
