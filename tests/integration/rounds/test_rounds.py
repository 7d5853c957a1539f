"""What the ledger accepts, refuses and reveals."""

import contextlib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tam_pipeline import (
    Client,
    Conflict,
    InvalidInput,
    NotFound,
    NotReady,
    PartlyRefused,
    Receipt,
    RoundFailed,
    Unavailable,
)
from tam_pipeline.audit.verify.verify import verify
from tam_pipeline.service import Service
from tam_pipeline.settings import read_settings
from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_round
from tests.support.processes import free_port
from tests.support.proxy import LossyProxy
from tests.support.rounds import assert_is_what_solve_gives, drain, large_round, small_round
from tests.unit.market.samples import round_of


@pytest.mark.parametrize("round_", [small_round("same-bytes", seed=7), large_round("same-large")])
def test_the_queue_stores_the_bytes_that_solve_gives(working, round_):
    receipt = working.client.submit(round_)
    working.client.result(receipt.id)
    assert working.redis.get(f"tam:result:{receipt.id}") == solve_round(check_round(round_)).json
    assert not working.redis.keys("tam:upload:*")


def test_a_round_without_id_or_seed_gets_both(working):
    receipts = working.client.submit_many([small_round(None)] * 2)
    results = [working.client.result(receipt.id) for receipt in receipts]
    assert results[0].id != results[1].id
    assert results[0].audit.seed != results[1].audit.seed
    assert results[0].audit.seed_source == "drawn"
    assert_is_what_solve_gives(results[0], small_round(receipts[0].id))


def test_the_same_round_again_is_a_duplicate_however_it_is_spelt(deployment):
    first = deployment.client.submit(small_round("r", seed="1", metadata={"a": 1, "b": 2}))
    respelt = small_round("r", mechanism="tam-nn", metadata={"b": 2, "a": 1})
    assert deployment.client.submit(respelt) == Receipt("r", first.run, "queued", duplicate=True)
    drain(deployment.ledger.rounds.leases)
    assert deployment.client.submit(respelt | {"seed": 1}).state == "done"
    assert [entry["id"] for entry in deployment.stream()] == ["r"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"priority": "last"}, "other content"),
        ({"metadata": {"a": 1}}, "other metadata"),
        ({"seed": "2"}, "another seed"),
    ],
)
def test_anything_else_under_that_id_is_a_conflict(deployment, change, words):
    deployment.client.submit(small_round("r", seed="1"))
    with pytest.raises(Conflict, match=words):
        deployment.client.submit(small_round("r", seed="1") | change)


@pytest.mark.parametrize("max_pairs", [("100", "5"), ("5", "100")])
def test_a_resubmission_is_compared_in_the_format_of_the_stored_round(
    deployment, monkeypatch, max_pairs
):
    round_ = round_of([{}] * 4, [{}, {}, {"exclude": ["w1"]}], id="r")
    other = round_of([{}] * 4, [{}, {}, {"exclude": ["w2"]}], id="r")
    for again, limit in enumerate(max_pairs):
        monkeypatch.setenv("TAM_MAX_PAIRS", limit)
        with Client(deployment.url, prefix=deployment.prefix) as client:
            assert client.submit(round_).duplicate == again
            with pytest.raises(Conflict, match="other content"):
                client.submit(other)
            with pytest.raises(Conflict, match="other metadata"):
                client.submit(round_ | {"metadata": {"a": 1}})
    drain(deployment.ledger.rounds.leases)
    assert deployment.client.result("r").format == (2 if max_pairs[0] == "5" else 1)
    assert verify(deployment.client.export("r")).ok


def test_of_producers_racing_with_one_id_exactly_one_wins(deployment):
    rounds = [small_round(f"r{i}") for i in range(200)]

    def produce(_):
        with Client(deployment.url, prefix=deployment.prefix) as client:
            return [client.submit(round_) for round_ in rounds]

    with ThreadPoolExecutor(4) as threads:
        for receipts in zip(*threads.map(produce, range(4)), strict=True):
            assert sorted(receipt.duplicate for receipt in receipts) == [False, True, True, True]
            assert len({receipt.run for receipt in receipts}) == 1


def test_a_bad_round_does_not_stop_the_good_ones(deployment):
    rounds = [small_round("a"), {"id": "bad"}, small_round("a", priority="last"), small_round("b")]
    with pytest.raises(PartlyRefused, match="2 of 4 refused") as refusal:
        deployment.client.submit_many(rounds)
    kinds = [Receipt, InvalidInput, Conflict, Receipt]
    assert all(map(isinstance, refusal.value.outcomes, kinds))
    assert deployment.client.health().rounds["queued"] == 2


def test_an_outage_that_cuts_a_batch_short_carries_the_receipts_before_it(deployment):
    deployment.client.open_round({"id": "open", "workers": [{"id": "w"}]})
    names = [f"item-{number}" for number in range(300)]
    with (
        contextlib.closing(LossyProxy(deployment.server.port)) as proxy,
        Client(proxy.url) as client,
    ):
        client._service = Service(read_settings(proxy.url, deployment.prefix), retry_seconds=0)
        proxy.should_drop = lambda request: b"item-200" in request
        with pytest.raises(Unavailable) as outage:
            client.submit_many({"id": name, "workers": [], "tasks": []} for name in names)
        assert [receipt.id for receipt in outage.value.outcomes] == names[:128]
        with pytest.raises(Unavailable) as outage:
            client.add_many("open", ({"id": name, "preferences": "*"} for name in names))
        assert [receipt.task for receipt in outage.value.outcomes] == names[:200]


def test_a_missing_result_says_why(deployment):
    client = deployment.client
    with pytest.raises(NotFound, match="never submitted"):
        client.result("r")
    client.submit(small_round("r"))
    with pytest.raises(NotReady, match="it is queued"):
        client.result("r", timeout=0.05)
    client.cancel("r")
    with pytest.raises(RoundFailed, match="'r' was cancelled on request") as failure:
        client.result("r")
    assert failure.value.state == "cancelled"


@pytest.mark.parametrize("round_id", ["", "a b", "*", "\ud800", "é" * 500, 7])
def test_an_id_that_no_round_can_have_is_unknown(deployment, round_id):
    client = deployment.client
    methods = [client.status, client.result, client.cancel, client.retry, client.export]
    for method in [*methods, client.notice, client.close_round, client.leftover]:
        with pytest.raises(NotFound):
            method(round_id)


def test_a_retry_keeps_the_run_and_the_seed_and_nothing_shows_it_early(deployment):
    client = deployment.client
    receipt = client.submit(small_round("r"))
    seed = deployment.redis.hget(f"{deployment.prefix}:round:r", "seed").decode()
    shown = [client.cancel("r"), client.export("r"), client.cancel("r"), client.retry("r")]
    assert seed not in repr([receipt, *shown, deployment.stream()])
    assert shown[1]["result"] is None

    drain(deployment.ledger.rounds.leases)
    assert client.result("r").audit.seed == seed
    endings = [(entry["run"], entry["state"]) for entry in deployment.stream()]
    assert endings == [(receipt.run, "cancelled"), (receipt.run, "done")]
    for change in (client.cancel, client.retry):
        with pytest.raises(Conflict, match="done"):
            change("r")


def test_rounds_are_listed_by_state_in_order_across_pages(deployment):
    ids = [f"r{i}" for i in range(1100, 0, -1)]
    deployment.client.submit_many(map(small_round, ids))
    deployment.client.cancel(ids.pop(5))
    reading = deployment.ledger.rounds.queries
    assert [status.id for status in reading.in_state("queued")] == ids


def test_two_prefixes_on_one_server_never_meet(new_server, deploy):
    server = new_server().start()
    one, other = deploy(server, prefix="one"), deploy(server, prefix="other")
    one.start_celery_worker(CELERY_BROKER_URL=f"redis://127.0.0.1:{free_port()}")
    other.client.submit(small_round("r", seed=2))
    one.client.submit(small_round("r", seed=1))
    assert one.client.result("r").audit.seed == "1"
    assert other.client.status("r").state == "queued"
    assert {name.split(b":")[0] for name in server.redis.scan_iter()} == {b"one", b"other"}


def test_an_unreachable_redis_is_named_without_its_password():
    port = free_port()
    with (
        Client(f"redis://:hunter2@127.0.0.1:{port}") as client,
        pytest.raises(Unavailable, match=f"127.0.0.1:{port}/0 is unreachable") as error,
    ):
        client.submit(small_round("r"))
    assert "hunter2" not in str(error.value)


HOST_APPLICATION = """
import logging, signal, sys
from celery import Celery, current_app, shared_task

host = Celery("host", broker="memory://")
@shared_task
def mine(): ...

def facts():
    return list(logging.root.handlers), logging.root.level, list(map(signal.getsignal, (2, 15)))

before = facts()
from tam_pipeline import Client
with Client() as client:
    receipt = client.submit({"workers": [{"id": 1}], "tasks": [{"id": 1, "preferences": "*"}]})
    assert client.result(receipt.id).total_value == 1
assert mine.app is host and current_app.main == "host" and facts() == before
assert not [name for name in host.tasks if name.startswith("tam")]
assert not {"numba", "scipy", "tam_workers"} & set(sys.modules)
"""


def test_the_library_leaves_a_host_applications_celery_alone(working):
    env = working.env(CELERY_BROKER_URL="memory://")
    subprocess.run([sys.executable, "-c", HOST_APPLICATION], env=env, check=True)


def test_a_receipt_in_place_of_an_id_is_bad_input_and_no_outage(deployment):
    receipt = deployment.client.submit(small_round("r"))
    with pytest.raises(InvalidInput, match="must be text"):
        deployment.client.cancel(receipt)


def test_activity_counts_the_rounds_done_and_their_time_in_the_queue(deployment):
    client = deployment.client
    client.submit_many([small_round(name) for name in "abc"])
    client.cancel("c")
    drain(deployment.ledger.rounds.leases)

    activity = client._service.activity()

    assert sum(interval.seconds for interval in activity) == 900
    (busy,) = [interval for interval in activity if interval.done or interval.mean_wait]
    done = [client.status(name) for name in "ab"]
    waits = [(status.started_at - status.submitted_at).total_seconds() for status in done]
    assert (busy.done, busy.mean_wait) == (2, pytest.approx(sum(waits) / 2, abs=1e-5))
    assert 0 <= (done[0].ended_at - busy.start).total_seconds() < busy.seconds + 1e-3
