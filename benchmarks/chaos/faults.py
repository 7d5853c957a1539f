"""The faults. Each takes an arena and a seeded source of chance."""

import contextlib
import random
import signal
import time

import psutil

from tam_pipeline.rounds.store.leases import LEASE_SECONDS
from tests.support.processes import free_port


def kill_pool_process(arena, dice):
    choice = dice.random()
    with contextlib.suppress(psutil.Error, IndexError):
        children = arena.workers[dice.randrange(len(arena.workers))].children()
        children[int(choice * len(children))].kill()


def kill_celery_worker(arena, dice):
    dice.choice(arena.workers).kill()


def kill_all_celery_workers(arena, dice):
    for worker in arena.workers:
        worker.kill()


def freeze_celery_worker(arena, dice):
    freeze(dice.choice(arena.workers), LEASE_SECONDS * dice.uniform(0.5, 1.5))


def stall_celery_workers(arena, dice):
    """Each in turn, so that a round is taken over again and again."""
    for worker in arena.workers * 2:
        freeze(worker, LEASE_SECONDS + 1)


def hang_up_celery_worker(arena, dice):
    dice.choice(arena.workers).popen.send_signal(signal.SIGHUP)


def terminate_celery_worker(arena, dice):
    dice.choice(arena.workers).terminate()


def restart_redis(arena, dice):
    for _ in range(dice.choice([1, 1, 2])):
        arena.server.kill()
        time.sleep(dice.choice([0, 0, 0.5, LEASE_SECONDS + 1]))
        arena.server.start()


def kill_producer(arena, dice):
    arena.producer.kill()


def drop_replies(arena, dice):
    chance = random.Random(dice.random())
    arena.proxy.should_drop = lambda request: chance.random() < 0.2
    time.sleep(0.5)
    arena.proxy.should_drop = lambda request: False


def flush_scripts(arena, dice):
    arena.server.redis.script_flush()


def purge_celery_queue(arena, dice):
    for _ in range(50):
        arena.server.redis.delete("tam:celery:rounds", "tam:pool-wake-up")


def fill_redis(arena, dice):
    redis = arena.server.redis
    redis.config_set("maxmemory", int(redis.info()["used_memory"] * dice.uniform(0.9, 1.3)))
    time.sleep(0.5)
    redis.config_set("maxmemory", 0)


def refuse_writes(arena, dice):
    redis, seconds = arena.server.redis, dice.choice([0.5, LEASE_SECONDS + 1])
    if dice.random() < 0.5:
        redis.replicaof("127.0.0.1", free_port())
    else:
        redis.config_set("min-replicas-to-write", 1)
    time.sleep(seconds)
    redis.replicaof("NO", "ONE")
    redis.config_set("min-replicas-to-write", 0)


def freeze(process, seconds):
    process.signal_all(signal.SIGSTOP)
    time.sleep(seconds)
    process.signal_all(signal.SIGCONT)


KILLS = [
    kill_pool_process,
    kill_celery_worker,
    kill_all_celery_workers,
    freeze_celery_worker,
    terminate_celery_worker,
    restart_redis,
]
ALL = [
    *KILLS,
    kill_producer,
    drop_replies,
    flush_scripts,
    purge_celery_queue,
    fill_redis,
    refuse_writes,
    hang_up_celery_worker,
]
SLOW = [stall_celery_workers]


def schedule(count, seed, kinds=ALL):
    """(fault, its own dice): every kind in a shuffled order, again and again."""
    dice = random.Random(seed)
    order = []
    while len(order) < count:
        order += dice.sample(kinds, len(kinds))
    return [(fault, random.Random(dice.random())) for fault in order[:count]]
