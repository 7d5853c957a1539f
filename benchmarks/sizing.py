"""What an operator needs to size a deployment: `python -m benchmarks.sizing`."""

import os
import subprocess
import time

import psutil

from benchmarks.measuring import interleave, timed
from benchmarks.pools.backlogs import size_of_an_assignment
from benchmarks.stacks import PROCESSES, fresh_deployment, paper_rounds, scratch, write_lines
from tam_pipeline.ledger.values import new_token
from tam_pipeline.rounds.store.submissions import prepare
from tam_pipeline.validation.validate import check_round
from tests.support.processes import TAM, wait_until
from tests.support.rounds import small_round


def cost_of_a_round(appendfsync, count=20_000):
    with scratch() as folder, fresh_deployment(appendfsync) as deployment:
        path = write_lines(folder / "rounds", paper_rounds(count))
        worker = psutil.Process(deployment.start_celery_worker(PROCESSES).pid)
        parts = {
            "Celery worker": [worker, *worker.children()],
            "Redis": [psutil.Process(deployment.server.process.pid)],
        }
        empty, before = _memory(deployment), {name: _cpu(each) for name, each in parts.items()}
        start, children = time.perf_counter(), sum(os.times()[2:4])
        subprocess.check_output([*TAM, "submit", path], env=deployment.env())
        _wait_for_done(deployment, count)
        seconds = time.perf_counter() - start
        cpu = {"producer": sum(os.times()[2:4]) - children}
        cpu |= {name: _cpu(each) - before[name] for name, each in parts.items()}
        results = sum(map(len, deployment.redis.mget(deployment.redis.keys("tam:result:*"))))
        yield f"appendfsync {appendfsync}: {count / seconds:,.0f} rounds a second"
        for name, spent in cpu.items():
            yield f"  {name}: {spent / count * 1e6:.0f} µs of CPU, {count / spent:,.0f} a second"
        stored = (_memory(deployment) - empty) / count
        sizes = f"{path.stat().st_size / count:,.0f} as JSON, result {results / count:,.0f}"
        yield f"  a stored round: {stored:,.0f} bytes ({sizes})"


def status_with_many_stored(count=1_000_000):
    with fresh_deployment() as full, fresh_deployment() as empty:
        full.start_celery_worker(PROCESSES)
        before = _memory(full)
        _submit_copies(full, small_round(None), count)
        _wait_for_done(full, count)
        yield f"a stored round of three tasks: {(_memory(full) - before) / count:,.0f} bytes"
        seconds = interleave(
            *(timed(lambda d=d: d.tam("status")) for d in (full, empty)), repeats=9
        )
        yield f"`tam status`: {seconds[0]:.3f} s with {count:,} stored, {seconds[1]:.3f} with none"


def memory_under_steady_load(retention=5, rate=1000, seconds=60):
    with fresh_deployment(TAM_RETENTION=retention) as deployment:
        deployment.start_celery_worker(PROCESSES)
        round_, start, levels = next(paper_rounds(1)), time.monotonic(), []
        for second in range(1, seconds + 1):
            _submit_copies(deployment, round_, rate)
            time.sleep(max(0, start + second - time.monotonic()))
            levels.append(f"{_memory(deployment) / 1e6:.0f}")
        yield f"{rate:,} rounds a second kept for {retention} s, MB every 10 s: {levels[9::10]}"


def adding_a_request(sizes=(10, 100_000)):
    def request(name):
        return {"id": str(name), "preferences": ["w1", "w2", "w3"]}

    def add_one(round_id):
        return timed(lambda: client.add(round_id, request(new_token())))

    with fresh_deployment() as deployment:
        client, workers = deployment.client, [{"id": f"w{n}"} for n in range(100)]
        for size in sizes:
            client.open_round({"id": str(size), "workers": workers})
            client.add_many(str(size), map(request, range(size)))
        medians = interleave(*(add_one(str(size)) for size in sizes), repeats=101)
    for size, seconds in zip(sizes, medians, strict=True):
        yield f"adding a request to a round of {size:,}: {seconds * 1000:.2f} ms"


def _submit_copies(deployment, round_, count):
    first = prepare(check_round(round_))
    copies = (first._replace(id=new_token(), run=new_token()) for _ in range(count))
    assert all(
        receipt.state == "queued"
        for receipt in deployment.ledger.rounds.submissions.submit_many(copies)
    )


def _wait_for_done(deployment, count):
    wait_until(lambda: deployment.redis.xlen("tam:results") == count, "the results", seconds=900)


def _memory(deployment):
    info = deployment.redis.info("memory")
    return info["used_memory"] - info["mem_not_counted_for_evict"]


def _cpu(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


if __name__ == "__main__":
    for lines in (
        cost_of_a_round("everysec"),
        cost_of_a_round("always"),
        status_with_many_stored(),
        memory_under_steady_load(),
        adding_a_request(),
        size_of_an_assignment(),
    ):
        for line in lines:
            print(line, flush=True)
