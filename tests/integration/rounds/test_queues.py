"""The urgent lane."""

import time

from tam_pipeline.ledger.values import new_token
from tests.support.processes import wait_until
from tests.support.rounds import small_round, solved


def next_batch(deployment):
    leases = deployment.ledger.rounds.leases
    claims = leases.claim(token := new_token(), "the test")
    leases.commit(token, solved(leases, claims))
    return [claim.id for claim in claims]


def test_urgent_and_open_rounds_go_first_in_order_and_keep_their_lane(deployment):
    client, leases = deployment.client, deployment.ledger.rounds.leases
    client.submit_many(map(small_round, "ab"))
    assert not leases.urgent_waits()
    client.submit(small_round("u"), urgent=True)
    client.open_round({"id": "o", "workers": [{"id": "w"}]})
    client.close_round("o")
    client.submit_many([small_round("v")], urgent=True)
    assert leases.urgent_waits()
    assert 0 <= client.health().oldest_waiting_seconds < 3600

    assert len(leases.claim("token", "the test")) == 3
    leases.release("token")
    client.cancel("u"), client.retry("u")
    assert (next_batch(deployment), next_batch(deployment)) == (list("ovu"), list("ab"))


def test_urgency_is_no_part_of_a_round(deployment):
    deployment.client.submit(small_round("a"))
    assert deployment.client.submit(small_round("a"), urgent=True).duplicate


def test_a_flood_of_urgent_rounds_leaves_every_fifth_batch_to_the_others(deployment):
    batches = []
    for turn in range(10):
        deployment.client.submit(small_round(f"plain-{turn}"))
        deployment.client.submit(small_round(f"urgent-{turn}"), urgent=True)
        batches.append({round_id[0] for round_id in next_batch(deployment)})
    assert batches == [{letter} for letter in "uuuupuuuup"]


def test_an_urgent_round_does_not_wait_for_the_rest_of_a_batch(deployment):
    client = deployment.client
    client.submit_many(map(small_round, ["slow", "rest"]))
    deployment.start_faulty_worker()
    wait_until(lambda: deployment.starts("slow"))
    client.submit(small_round("u"), urgent=True)
    time.sleep(0.02)  # a batch that is younger does not look
    deployment.open_gate("slow")
    client.result("rest")
    assert [entry["id"] for entry in deployment.stream()] == ["slow", "u", "rest"]
