"""A wait takes its offers from their announcement, but only if a look would have found the same."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial

import pytest

from tam_pipeline.paging import encode_cursor
from tam_pipeline.pools.service import Filters
from tam_pipeline.pools.store import offer_notifier
from tam_pipeline.pools.store.queries import topic
from tests.support.pools import ManualPool
from tests.support.processes import wait_until

ADA = topic("labels", "ada")
PHOTOS = {"id": "photos", "preferences": "*", "metadata": {"kind": "é"}}


class Site:
    """Ada has just completed all that she held, and this process listens for offers."""

    def __init__(self, deployment, monkeypatch, capacity=2, **items):
        monkeypatch.setattr(offer_notifier, "_TRUSTED_SECONDS", 600)  # longer than a test may take
        self.pool = pool = ManualPool(deployment, accept_within=600)
        self.notifier, self.looks = pool.ledger.offer_notifier, []
        pool.add_task(PHOTOS | (items or {"count": 1000}))
        pool.add_worker({"id": "ada"})
        (offer,) = pool.offers()
        self.hear(self.notifier.listen)
        pool.complete(offer)
        pool.update_worker("ada", capacity=capacity)
        look = pool.ledger.pool_queries.assignments
        monkeypatch.setattr(
            pool.ledger.pool_queries, "assignments", lambda *a: (look(*a), self.looks.append(a))[0]
        )

    def hear(self, cause):
        heard = []
        with self.notifier.watch(ADA, lambda: heard.append(True)):
            cause()
            wait_until(lambda: heard)

    @contextmanager
    def waiting(self, wait):
        with ThreadPoolExecutor(1) as thread:
            future = thread.submit(wait)
            wait_until(lambda: self.looks or not self.notifier._idle, "the wait to sleep")
            self.pool.wait_past(datetime.fromtimestamp(self.notifier.latest_time(ADA), UTC))
            yield future

    def wait_during(self, step, **filters):
        """Returns what a wait for her offers gets, and whether it looked."""
        filters = {"worker": "ada", "state": "offered", "wait": None} | filters
        with self.waiting(partial(self.pool.assignments, **filters)) as waiting:
            step()
            offers, looked = waiting.result(60), bool(self.looks)
        assert offers == self.pool.assignments(**filters)
        return [offer.item for offer in offers], looked


def test_the_next_offers_need_no_look(deployment, monkeypatch):
    site = Site(deployment, monkeypatch, inputs=["a", {"b": "猫"}, 0])
    assert site.wait_during(site.pool.run_round) == ([2, 3], False)


@pytest.mark.parametrize(
    ("filters", "items"),
    [({"limit": 1}, [2]), ({"task": "photos", "item": 3}, [3]), ({"worker": None}, [2, 3])],
)
def test_any_other_question_is_answered_by_a_look(deployment, monkeypatch, filters, items):
    site = Site(deployment, monkeypatch)
    assert site.wait_during(site.pool.run_round, **filters) == (items, True)


def test_large_offers_are_not_sent_to_every_listener(deployment, monkeypatch):
    site = Site(deployment, monkeypatch, inputs=["x" * 3000] * 3)
    assert site.wait_during(site.pool.run_round) == ([2, 3], True)


def announced_while(site, step):
    site.hear(step)
    return [offer.item for offer in site.notifier.offers_since(ADA, 0)]


def test_offers_are_not_announced_as_all_while_the_worker_holds_others(deployment, monkeypatch):
    site = Site(deployment, monkeypatch)
    assert announced_while(site, site.pool.run_round) == [2, 3]
    site.pool.update_worker("ada", capacity=3)
    assert announced_while(site, site.pool.run_round) == []


def test_half_of_a_long_step_is_not_announced(deployment, monkeypatch):
    site = Site(deployment, monkeypatch, capacity=1)
    site.pool.add_workers({"id": f"w{n}"} for n in range(600))
    with deployment.redis.pubsub(ignore_subscribe_messages=True) as channel:
        channel.subscribe(f"{deployment.prefix}:offered")
        wait_until(lambda: deployment.redis.pubsub_numsub(*channel.channels)[0][1] == 2)
        site.pool.run_round()
        first = wait_until(lambda: channel.get_message(timeout=1))
    assert len(site.pool.assignments(state="offered")) == 601
    assert b"@labels/" in first["data"]
    assert b"photos" not in first["data"]


def test_an_offer_from_before_the_wait_is_not_trusted(deployment, monkeypatch):
    site = Site(deployment, monkeypatch)
    site.hear(site.pool.run_round)
    site.pool.withdraw("photos")
    assert site.pool.assignments(worker="ada", state="offered", wait=0.01) == []


def test_a_later_page_is_not_taken_from_an_announcement(deployment, monkeypatch):
    site = Site(deployment, monkeypatch)
    ask = partial(
        deployment.client._service.pools.assignments, "labels", Filters("ada", state="offered")
    )
    with site.waiting(partial(ask, encode_cursor(2), wait=None)) as page:
        site.pool.run_round()
        assert [offer.item for offer in page.result(60).items] == [3]


def test_the_offers_of_a_deployment_in_another_database_are_not_taken(
    new_server, deploy, monkeypatch
):
    server = new_server().start()
    site, staging = (
        Site(deploy(server), monkeypatch),
        ManualPool(deploy(server, url=f"{server.url[:-1]}1")),
    )
    staging.add_task(PHOTOS)
    staging.add_worker({"id": "ada"})
    server.redis.publish("tam:offered", "what another version might say")
    assert announced_while(site, staging.run_round) == []
    assert announced_while(site, site.pool.run_round) == [2, 3]


def test_redis_s_time_is_known_only_for_a_moment_and_never_goes_back(deployment, monkeypatch):
    site = Site(deployment, monkeypatch)
    site.hear(site.pool.run_round)
    site.notifier.note_idle(ADA, 0, time.monotonic())  # as if its clock had been set back
    assert site.notifier.offers_since(ADA, site.notifier.latest_time(ADA)) == []
    monkeypatch.setattr(offer_notifier, "_TRUSTED_SECONDS", 0)
    site.notifier.note_idle(ADA, 0, time.monotonic())
    assert site.notifier.latest_time(ADA) == math.inf


def test_with_sentinel_a_look_confirms_the_offers(replica_set, deploy, monkeypatch):
    servers = replica_set(replicas=1, sentinels=1)
    deployment = deploy(servers, url=f"redis+sentinel://{servers.hosts}/main")
    site = Site(deployment, monkeypatch)
    assert site.wait_during(site.pool.run_round) == ([2, 3], True)
