"""Throughput and latency of the whole pipeline, beside plain Celery and a bare process pool."""

import gc
import json
import multiprocessing
import statistics
import subprocess
import sys
import time
from functools import partial

import msgspec
from celery import Celery

import tam_pipeline
from benchmarks.measuring import Growth, Row, interleave
from benchmarks.stacks import (
    PROCESSES,
    fresh_deployment,
    paper_rounds,
    scratch,
    start_plain_worker,
    write_lines,
)
from tam_pipeline.mechanisms import warm_up
from tests.support.processes import TAM, wait_until


def measure(quick):
    count, repeats = (2000, 1) if quick else (20_000, 3)
    rounds = [round_ | {"seed": number} for number, round_ in enumerate(paper_rounds(count))]
    totals = sorted(tam_pipeline.solve(round_).total_value for round_ in rounds)
    with scratch() as folder:
        path, tenth = write_lines(folder / "all", rounds), write_lines(folder / "a", rounds[::10])
        tenth_totals = sorted(tam_pipeline.solve(round_).total_value for round_ in rounds[::10])
        sample = rounds[: count // 20]
        del rounds
        memory = {}
        ours, plain, batched, pool, ours_tenth = interleave(
            partial(_ours, path, totals, memory),
            partial(_plain, "one", path, totals),
            partial(_plain, "hundred", path, totals),
            partial(_pool, path, totals),
            partial(_ours, tenth, tenth_totals, memory),
            repeats=repeats,
        )
    work = f"{count:,} rounds, from a file to the last result stored"
    yield Row(work, "plain Celery, a task for each round", ours, plain, at_least=6)
    yield Row(work, "plain Celery, 100 rounds a task", ours, batched, at_least=1)
    yield Row(work, "`solve` in a process pool, no queue", ours, pool, at_least=0.5)
    yield Growth(work, f"{count // 10:,} rounds", ours, ours_tenth, at_most=15)
    sizes = memory[count], memory[count // 10]
    yield Growth(
        f"Redis, holding {count:,} rounds", f"{count // 10:,} rounds", *sizes, unit="MB", at_most=11
    )
    yield from _latency(sample)


def _ours(path, totals, memory):
    with fresh_deployment() as deployment:
        deployment.start_celery_worker(PROCESSES)
        redis = deployment.redis
        empty = redis.info("memory")["used_memory"]
        seconds = _time_to_store(
            [*TAM, "submit", path], deployment, lambda: redis.xlen("tam:results") == len(totals)
        )
        info = redis.info("memory")
        memory[len(totals)] = (
            info["used_memory"] - info["mem_not_counted_for_evict"] - empty
        ) / 1e6
        results = redis.mget(redis.keys("tam:result:*"))
        _check([json.loads(result) for result in results], totals)
    return seconds


def _plain(task, path, totals):
    tasks = len(totals) // 100 if task == "hundred" else len(totals)
    with fresh_deployment() as deployment:
        start_plain_worker(deployment)
        redis = deployment.redis
        producer = [sys.executable, "-m", "benchmarks.plain_celery", task, path]

        def stored():
            return redis.info("commandstats").get("cmdstat_setex", {}).get("calls") == tasks

        seconds = _time_to_store(producer, deployment, stored)
        results = [json.loads(meta)["result"] for meta in redis.mget(redis.keys("celery-task-*"))]
        _check([r for rs in results for r in rs] if task == "hundred" else results, totals)
    return seconds


def _time_to_store(producer, deployment, stored):
    start = time.perf_counter()
    subprocess.run(producer, env=deployment.env(), stdout=subprocess.DEVNULL, check=True)
    wait_until(stored, "the last result", seconds=900)
    return time.perf_counter() - start


def _pool(path, totals):
    warm_up()
    gc.freeze()
    with multiprocessing.get_context("fork").Pool(PROCESSES) as pool, path.open("rb") as lines:
        start = time.perf_counter()
        results = list(pool.imap(_solve_line, lines, chunksize=100))
        seconds = time.perf_counter() - start
    _check([json.loads(result) for result in results], totals)
    return seconds


def _solve_line(line):
    return tam_pipeline.solve(msgspec.json.decode(line)).model_dump_json()


def _check(results, totals):
    assert sorted(result["total_value"] for result in results) == totals


def _latency(rounds):
    """One round at a time, by turns, with a pause so that each stack is idle again."""
    with fresh_deployment() as ours, fresh_deployment() as theirs:
        ours.start_celery_worker(PROCESSES)
        start_plain_worker(theirs)
        plain = Celery(broker=theirs.url, backend=theirs.url, set_as_current=False)

        def through_ours(round_):
            return ours.client.result(ours.client.submit(round_).id).total_value

        def through_plain(round_):
            line = msgspec.json.encode(round_).decode()
            return plain.send_task("one", (line,), argsrepr="...").get()["total_value"]

        laps = {through_ours: [], through_plain: []}
        for round_ in rounds:
            answers = set()
            for send, seconds in laps.items():
                time.sleep(0.01)
                start = time.perf_counter()
                answers.add(send(round_))
                seconds.append(time.perf_counter() - start)
            assert len(answers) == 1
        plain.close()

    our_cuts, their_cuts = (statistics.quantiles(lap[10:], n=100) for lap in laps.values())
    for name, cut in (("median", 49), ("99th percentile", 98)):
        work = f"one round on an idle stack, submit to result: {name}"
        yield Row(work, "plain Celery", our_cuts[cut], their_cuts[cut], at_least=1)
