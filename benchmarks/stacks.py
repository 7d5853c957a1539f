"""Real servers and rounds for the benchmarks, started as the tests start them."""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

from tam_pipeline.readers.generate import generate_rounds
from tests.support.deployment import Deployment
from tests.support.processes import wait_until
from tests.support.servers import RedisServer

PROCESSES = 2


def paper_rounds(count, model="NN"):
    """Rounds of the paper's size."""
    return generate_rounds(model, rounds=count, tasks=100, workers=100, preferences=3, seed="1")


def write_lines(path, rounds):
    with Path(path).open("w") as file:
        file.writelines(json.dumps(round_, separators=(",", ":")) + "\n" for round_ in rounds)
    return path


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="tam-bench-") as folder:
        yield Path(folder)


@contextlib.contextmanager
def fresh_deployment(appendfsync="everysec", **settings):
    """An empty server. Syncing each write would slow plain Celery far more than it slows us."""
    with scratch() as folder, contextlib.ExitStack() as cleanup:
        server = RedisServer(
            folder, appendonly="yes", appendfsync=appendfsync, auto_aof_rewrite_percentage=0
        )
        cleanup.callback(server.kill)
        yield cleanup.enter_context(
            contextlib.closing(Deployment(server.start(), folder, **settings))
        )


def start_plain_worker(deployment, name="plain", wait=True, **settings):
    """With no log line for each task, which favours it: ours writes one for each round."""
    command = [sys.executable, "-m", "celery", "-A", "benchmarks.plain_celery", "worker"]
    options = ["-c", PROCESSES, "-n", f"{name}@test", "--without-mingle", "--without-gossip"]
    worker = deployment.start([*command, *options], **settings)
    if wait:
        wait_until(lambda: "brpop" in {client["cmd"] for client in deployment.redis.client_list()})
    return worker
