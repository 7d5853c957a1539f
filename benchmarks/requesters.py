"""Shared accepted sets and batches, beside rounds of the same size with three preferences."""

import json
import multiprocessing
import random
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.measuring import Row, interleave, timed
from benchmarks.stacks import fresh_deployment
from tam_pipeline import solve
from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.mechanisms import warm_up
from tests.support.rounds import drain

RULES = 20
LISTED = "three preferences a task"
SHARED = {"star": '`"*"`', "rules": f"{RULES} rules and an `exclude` on each task"}


def wide_round(mechanism, accepts, tasks, workers):
    """A round in the widest model that the mechanism takes. Only what the tasks accept differs."""
    rng, entry = random.Random(1), MECHANISMS[mechanism]
    round_ = {
        "mechanism": mechanism,
        "seed": "1",
        "workers": [{"id": f"w{n}", "attributes": {"level": n % 100}} for n in range(workers)],
        "tasks": [{"id": f"t{n}"} for n in range(tasks)],
    }
    for worker in round_["workers"] if not entry.one_to_one else ():
        worker |= {"effort": rng.randint(1, 5), "capacity": rng.randint(1, 20)}
    for task in round_["tasks"] if not entry.one_to_one else ():
        task["difficulty"] = rng.randint(1, 3)
        if "NN" in entry.models:
            task["workload"] = rng.randint(1, 3)
    ids = [worker["id"] for worker in round_["workers"]]
    for task in round_["tasks"]:
        if accepts == "rules":  # each is met by at least 60% of the workers
            task["requires"] = {"level": {"min": 2 * rng.randrange(RULES)}}
            task["exclude"] = [rng.choice(ids)]
        else:
            task["preferences"] = "*" if accepts == "star" else rng.sample(ids, 3)
    return round_


def batch_round(items, workers, *, written_out):
    """Ten batches, and room for a twentieth of their items."""
    rng, ids = random.Random(1), [f"w{n}" for n in range(workers)]
    room = 10 * items // 20
    if written_out:
        tasks = [
            {"id": f"b{batch}-{n}", "requester": f"r{batch}", "preferences": rng.choices(ids, k=3)}
            for batch in range(10)
            for n in range(items)
        ]
    else:
        tasks = [
            {"id": f"b{batch}", "requester": f"r{batch}", "preferences": "*", "count": items}
            for batch in range(10)
        ]
    staff = [{"id": name, "capacity": (room + n) // workers} for n, name in enumerate(ids)]
    return {"priority": "fair", "workers": staff, "tasks": tasks}


def _status_megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+) kB", Path("/proc/self/status").read_text())[1]) / 1e3


def _added_memory(mechanism, accepts, tasks, workers):
    """Runs in a fresh process, and returns how far solving raises its resident memory."""
    solve(wide_round(mechanism, accepts, 50, 50))
    round_ = wide_round(mechanism, accepts, tasks, workers)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _status_megabytes("VmRSS")
    solve(round_)
    return _status_megabytes("VmHWM") - before


def _shared_sets(mechanism, quick):
    size = 50_000, 5000  # in a quick run too: a smaller round would be hashed pair by pair
    kinds = ["listed", *SHARED]
    trials = [timed(partial(solve, wide_round(mechanism, kind, *size))) for kind in kinds]
    seconds = interleave(*trials, repeats=1 if quick else 3)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, context, max_tasks_per_child=1) as pool:
        jobs = [pool.submit(_added_memory, mechanism, kind, *size) for kind in kinds]
        megabytes = [job.result() for job in jobs]
    for at, accepts in enumerate(SHARED.values(), 1):
        work = f"`solve`, {mechanism}, {size[0]:,} x {size[1]:,} with {accepts}"
        yield Row(work, LISTED, seconds[at], seconds[0], at_most=3)
        yield Row(work, LISTED, megabytes[at], megabytes[0], unit="MB", at_most=3)


def _batches(quick):
    items, workers = (10_000, 2000) if quick else (100_000, 20_000)
    batches, apart = (batch_round(items, workers, written_out=flag) for flag in (False, True))
    work = f"ten batches of {items:,} items, {workers:,} workers"
    seconds = interleave(*(timed(partial(solve, one)) for one in (batches, apart)), repeats=1)
    yield Row(f"`solve`, {work}", f"the items written out, with {LISTED}", *seconds, at_most=3)

    with fresh_deployment() as deployment:
        round_id = deployment.client.submit(batches).id
        drain(deployment.ledger.rounds.leases)
        redis = deployment.redis
        stored = sum(redis.memory_usage(key, samples=0) for key in redis.scan_iter())
        result = redis.strlen(f"tam:result:{round_id}")
    text = len(json.dumps(batches, separators=(",", ":")))
    peer = "its JSON and its result"
    yield Row(f"in Redis, {work}", peer, stored / 1e6, (text + result) / 1e6, "MB", at_most=3)


def measure(quick):
    warm_up()
    by_task = [name for name, entry in MECHANISMS.items() if not entry.by_requester]
    for mechanism in ["tam-tier"] if quick else by_task:
        yield from _shared_sets(mechanism, quick)
    yield from _batches(quick)
