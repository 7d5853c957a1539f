"""Consuming beside the queue, an HTTP batch beside `tam submit`, and an urgent round's wait."""

import asyncio
import contextlib
import json
import re
import statistics
import subprocess
import threading
import time
from functools import partial
from itertools import count as count_from

import httpx

from benchmarks.measuring import Row, interleave
from benchmarks.stacks import PROCESSES, fresh_deployment, paper_rounds, scratch, write_lines
from tests.support.processes import TAM, wait_until

_ROUNDS = 20_000
_LATENCY_SECONDS = 0.05
_URGENT_ROUNDS = 9


def measure(quick):
    count, batch, repeats = (4000, 1000, 1) if quick else (_ROUNDS, 1000, 3)
    rounds = [round_ | {"id": f"r{n}"} for n, round_ in enumerate(paper_rounds(count))]
    with scratch() as folder:
        path = write_lines(folder / "all.jsonl", rounds)
        yield from _consuming(path, count, repeats)
        yield _http_batch(folder, rounds[:batch], repeats)
        if not quick:
            yield _http_batch(folder, rounds[: 5 * batch], repeats)
        yield _urgent(path, count, rounds[0])


def _consuming(path, count, repeats):
    with fresh_deployment() as deployment, _distant(deployment.server.port) as distant_url:
        deployment.start_celery_worker(PROCESSES)
        start = time.perf_counter()
        _tam(deployment, "submit", path)
        _await_results(deployment, count)
        queue = time.perf_counter() - start
        groups = count_from()

        def consume(url):
            arguments = ("consume", "--group", f"g{next(groups)}", "--count", count)
            seconds, lines = _tam(deployment, *arguments, TAM_REDIS_URL=url)
            assert len({entry["id"] for entry in lines if entry["result"]["assignments"]}) == count
            return seconds

        near, far = interleave(
            partial(consume, deployment.url), partial(consume, distant_url), repeats=repeats
        )
        assert {(group.lag, group.pending) for group in deployment.client.groups()} == {(0, 0)}
    work = f"`tam consume` of {count:,} results"
    yield Row(work, "the queue, on the same rounds", near, queue, at_least=2)
    yield Row(f"{work}, 50 ms from Redis", "the same with no latency", far, near, at_least=0.25)


def _http_batch(folder, rounds, repeats):
    path, body = write_lines(folder / "batch.jsonl", rounds), json.dumps(rounds).encode()
    ids = [round_["id"] for round_ in rounds]

    def by_command():
        with fresh_deployment() as deployment:
            seconds, receipts = _tam(deployment, "submit", path)
            assert [receipt["id"] for receipt in receipts] == ids
        return seconds

    def by_http():
        """The server is new, so this pays for starting a process, as the command does."""
        with fresh_deployment() as deployment:
            server = deployment.start([*TAM, "serve", "--port", 0, "--no-token"])
            url = wait_until(lambda: re.match(r"Serving at (\S+)/\n", server.log))[1]
            with httpx.Client(timeout=600, trust_env=False) as http:
                start = time.perf_counter()
                response = http.post(f"{url}/rounds", content=body)
                seconds = time.perf_counter() - start
        assert [receipt["id"] for receipt in response.json()] == ids
        return seconds

    ours, theirs = interleave(by_http, by_command, repeats=repeats)
    work = f"submitting {len(rounds):,} rounds in one HTTP request"
    return Row(work, "`tam submit`", ours, theirs, at_most=2)


def _urgent(path, count, round_):
    """The wait is from the call to `submit` until the result is in hand, while the queue drains."""
    with fresh_deployment() as deployment:
        client = deployment.client
        _tam(deployment, "submit", path)
        deployment.start_celery_worker(PROCESSES)
        _await_results(deployment, 1)
        start, waits = time.perf_counter(), []
        for number in range(_URGENT_ROUNDS):
            _await_results(deployment, number * count // (4 * _URGENT_ROUNDS))
            asked = time.perf_counter()
            client.result(client.submit(round_ | {"id": f"urgent-{number}"}, urgent=True).id)
            waits.append(time.perf_counter() - asked)
        assert client.health().rounds["queued"], "the queue ran dry before the last urgent round"
        _await_results(deployment, count + _URGENT_ROUNDS)
        queue = time.perf_counter() - start
    work = f"an urgent round behind {count:,} queued ones, submit to result: median"
    share = 0.02 * _ROUNDS / count  # the same wait is a larger share of a shorter queue
    return Row(work, "waiting for them all", statistics.median(waits), queue, at_most=share)


def _tam(deployment, *arguments, **settings):
    """Returns the seconds that a command takes, and an iterator over what it printed."""
    command, output = [*TAM, *map(str, arguments)], deployment.folder / "output.jsonl"
    with output.open("wb") as file:
        start = time.perf_counter()
        subprocess.run(command, env=deployment.env(**settings), stdout=file, check=True)
        return time.perf_counter() - start, _records(output)


def _records(path):
    with path.open("rb") as lines:
        yield from map(json.loads, lines)


def _await_results(deployment, count):
    wait_until(lambda: deployment.redis.xlen("tam:results") >= count, seconds=900)


@contextlib.contextmanager
def _distant(port):
    """Yields the URL of a proxy that delays Redis's replies, with no limit on their bandwidth."""
    loop = asyncio.new_event_loop()

    async def relay(reader, writer, delay):
        with contextlib.suppress(ConnectionError):
            while data := await reader.read(2**20):
                loop.call_later(delay, writer.write, data)
        loop.call_later(delay, writer.close)

    async def serve(requests, to_client):
        replies, to_redis = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(
            relay(requests, to_redis, 0), relay(replies, to_client, _LATENCY_SECONDS)
        )

    server = loop.run_until_complete(asyncio.start_server(serve, "127.0.0.1", 0))
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield f"redis://127.0.0.1:{server.sockets[0].getsockname()[1]}/0"
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        server.close()
        loop.close()
