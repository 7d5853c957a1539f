"""The migration: whoever comes first runs it, through faults, and it leaves nothing of itself."""

import contextlib
import dataclasses
import random
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

import pytest

from tam_pipeline import Unavailable
from tam_pipeline.rounds.store.packing import FORMAT
from tam_pipeline.service import Service
from tam_pipeline.settings import read_settings
from tam_pipeline.stores import UPGRADE
from tests.releases.snapshots import restore_snapshot
from tests.support.processes import free_port, wait_until
from tests.support.rounds import drain, small_round

CURRENT = {b"%d" % FORMAT}
NEWEST_FIRST = ["open", "queued-in", "queued-nn", "running", "cancelled", "done-in", "done-nn"]


def restore(server, format_=1):
    return restore_snapshot(server, f"format-{format_}")


def listed(client, state=None):
    return [status.id for status in client.rounds(state)]


def contents(redis):
    """All that is stored, apart from wake-ups, which are named after the moment."""
    read = {
        b"hash": redis.hgetall,
        b"set": redis.smembers,
        b"zset": lambda key: redis.zrange(key, 0, -1, withscores=True),
    }
    keys = (key for key in redis.scan_iter() if b":celery:" not in key)
    return {key: read.get(redis.type(key), redis.dump)(key) for key in keys}


@pytest.fixture
def crowded(new_server):
    """Makes a server of format 1 with 1,200 more rounds and 600 more requests, and lists them."""

    def make():
        redis = (server := restore(new_server())).redis
        record, pipeline = redis.hgetall("tam:round:done-nn"), redis.pipeline()
        ends = random.Random(1).choices(range(100), k=1200)  # out of order, and with ties
        for number, end in enumerate(ends):
            submitted = {b"submitted": 10**15 + number}
            pipeline.hset(f"tam:round:r{number}", mapping=record | submitted)
            pipeline.zadd("tam:state:done", {f"r{number}": 2 * 10**15 + end})
        (requests,) = redis.keys("tam:requests:*")
        rows = {f"t{n}": f'{n + 2} 0 abc {{"id":"t{n}","preferences":[]}}' for n in range(600)}
        pipeline.hset(requests, mapping=rows).execute()
        return server, [*NEWEST_FIRST, *(f"r{number}" for number in reversed(range(1200)))]

    return make


def test_many_processes_at_once_convert_everything_in_short_scripts(crowded, deploy):
    server, rounds = crowded()
    clients = [deploy(server).client for _ in range(4)]
    with ThreadPoolExecutor() as threads:
        assert list(threads.map(listed, clients)) == [rounds] * 4
    assert server.redis.zcard("tam:blocks") == 3
    (requests,) = server.redis.keys("tam:requests:*")
    assert all(row.split()[2].count(b",") == 4 for row in server.redis.hvals(requests))
    assert server.redis.keys("tam:upgrade*") == server.redis.keys("tam:queue:*") == []
    assert server.redis.smembers("tam:formats") == CURRENT


def test_it_goes_on_from_wherever_it_was_interrupted(crowded, deploy, monkeypatch):
    whole, broken = crowded()[0], crowded()[0]
    deploy(whole).client.status("open")

    def die_after_each_piece(stage, connection):
        if stage(connection):
            raise KeyboardInterrupt
        return False

    stages = [partial(die_after_each_piece, stage) for stage in UPGRADE.stages]
    monkeypatch.setattr("tam_pipeline.stores.UPGRADE", dataclasses.replace(UPGRADE, stages=stages))
    client = deploy(broken).client
    for interruptions in count():
        assert interruptions < 100
        with contextlib.suppress(KeyboardInterrupt):
            client.status("open")
            break
    assert interruptions > 10  # so no script does it all
    assert contents(broken.redis) == contents(whole.redis)


def test_a_listing_that_release_1_left_behind_is_set_right(new_server, deploy):
    redis = (server := restore(new_server(), 2)).redis
    redis.zrem("tam:queue:2", "queued-nn", "queued-in")
    redis.delete("tam:round:queued-nn", "tam:round:queued-plan")  # one expired, and one was evicted
    redis.hset("tam:round:queued-in", "state", "failed")
    redis.zadd("tam:state:failed", {"queued-in": 1})
    client = deploy(server).client
    assert listed(client, "failed") == ["queued-in"]
    assert listed(client, "queued") == ["queued-requester", "queued-batches"]
    assert redis.zcard("tam:listing:queued") == client.health().rounds["queued"] == 2


def test_an_old_request_gives_back_what_it_set_aside(new_server, deploy):
    deployment = deploy(restore(new_server()))
    deployment.client.withdraw("open", "early")
    left = deployment.redis.hmget("tam:round:open", "tasks", "pairs", "reserve")
    assert left == [b"0", b"0", b"0"]


def test_a_backup_that_is_restored_under_a_running_process_is_converted(new_server, deploy):
    client = deploy(server := new_server().start()).client
    client.submit(small_round("lost"))
    restore(server)
    assert listed(client) == NEWEST_FIRST


def test_data_in_the_current_format_is_left_as_it_is(new_server, deploy):
    deployment = deploy(server := restore(new_server(), 2))
    drain(deployment.ledger.rounds.leases)
    deployment.client.submit(small_round("new"))
    deployment.client.add("open", {"id": "new", "preferences": "*"})
    before = contents(server.redis)
    server.redis.delete("tam:formats")  # as when Redis is emptied under running processes
    deploy(server).client.status("new")
    assert contents(server.redis) == before


@pytest.mark.parametrize("is_new", [True, False])
def test_a_deployment_that_is_up_to_date_pays_one_command_a_socket(new_server, deploy, is_new):
    server = new_server().start() if is_new else restore(new_server())
    deploy(server).client.submit(small_round("r"))
    server.redis.config_resetstat()
    client = deploy(server).client
    for _ in range(3):
        client.status("r")
    calls = {name[8:]: stats["calls"] for name, stats in server.redis.info("commandstats").items()}
    assert (calls["smembers"], calls["hgetall"]) == (1, 3)
    assert not {"evalsha", "exists", "sadd"} & calls.keys()


def test_a_full_redis_is_converted(new_server, deploy):
    server = restore(new_server())
    server.redis.config_set("maxmemory", 1)
    assert listed(deploy(server).client) == NEWEST_FIRST


def test_a_read_only_redis_says_why_it_cannot_be_converted_and_an_empty_one_is_read(new_server):
    server = restore(new_server())
    server.redis.replicaof("127.0.0.1", free_port())
    old, empty = (
        Service(read_settings(server.url, name), retry_seconds=0) for name in ("tam", "x")
    )
    with contextlib.closing(old), contextlib.closing(empty):
        with pytest.raises(Unavailable, match=r"has to be converted first, but .* read-only"):
            old.health()
        assert empty.health().warnings[0].code == "writes_refused"
        server.redis.replicaof("NO", "ONE")
        assert old.health().rounds["queued"] == 2


def test_the_data_of_a_later_release_is_refused_and_left_alone(new_server, deploy):
    server = restore(new_server())
    server.redis.sadd("tam:formats", FORMAT + 1)
    before, deployment = contents(server.redis), deploy(server)
    worker = deployment.start_celery_worker(wait=False)
    for _ in range(2):
        with pytest.raises(Unavailable, match="data of a later release: upgrade tam-pipeline"):
            deployment.client.submit(small_round("r"))
    wait_until(lambda: "data of a later release" in worker.log)
    assert contents(server.redis) == before
