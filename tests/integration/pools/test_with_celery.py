"""Pools on a real Celery worker, through both clients."""

import asyncio

from tam_pipeline import AsyncClient


def test_a_task_reaches_a_waiting_worker_and_the_next_follows_its_completion(working):
    pool = working.client.pool("first-steps")
    pool.create(every=0)
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "cats", "count": 2, "preferences": "*", "metadata": {"set": 7}})

    for item in (1, 2):
        (offer,) = pool.assignments(worker="ada", state="offered", wait=50)
        assert (offer.task, offer.item, offer.metadata) == ("cats", item, {"set": 7})
        assert pool.accept(offer).state == "accepted"
        assert pool.complete(offer.id).state == "completed"

    assert pool.task("cats").state == "completed"
    assert working.client.result(offer.round).metadata == {"pool": "first-steps"}


def test_the_async_client_waits_for_an_offer(working):
    async def main():
        async with AsyncClient(working.url, prefix=working.prefix) as client:
            pool = client.pool("awaited")
            await pool.create(every=0)
            await pool.add_workers([{"id": "ada", "capacity": 3}])
            waiting = asyncio.create_task(pool.assignments(worker="ada", limit=2, wait=50))
            assert await pool.assignments(wait=0.01) == []
            await pool.add_task({"id": "cats", "count": 3, "preferences": ["ada"]})
            return [await pool.complete(offer) for offer in await waiting]

    assert [(each.item, each.state) for each in asyncio.run(main())] == [
        (1, "completed"),
        (2, "completed"),
    ]
