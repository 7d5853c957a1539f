"""Two requesters share two labellers. With `tam up` running:  python examples/pool.py"""

from tam_pipeline import Client

with Client() as client:
    pool = client.pool("example")
    pool.create(requesters={"acme": {"share": 2}})
    pool.add_tasks(
        [
            {"id": "cats", "requester": "acme", "count": 6, "preferences": "*"},
            {"id": "birds", "requester": "kim", "count": 3, "preferences": "*"},
        ]
    )
    pool.add_workers([{"id": "ada"}, {"id": "bo"}])

    print("Pool example: acme has twice the share of kim\n")
    while (status := pool.status()).tasks["completed"] < 2:
        for offer in pool.assignments(state="offered", wait=60):
            pool.complete(offer)
            print(f"{offer.worker:4} did item {offer.item} of {offer.requester}'s {offer.task}")
    print(f"\n{status.assignments['completed']} assignments in {status.rounds} rounds")
    pool.delete()
