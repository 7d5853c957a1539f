"""The peer: Celery used the ordinary way, around our own `solve`.

As a script it is the producer: `python -m benchmarks.plain_celery TASK FILE`.
"""

import gc
import os
import sys
import time
from itertools import islice
from pathlib import Path

import msgspec
import redis
from celery import Celery, signals
from kombu import serialization
from kombu.exceptions import OperationalError

import tam_pipeline

URL = os.environ.get("TAM_REDIS_URL")

# Still JSON, by the library that we use. Celery's own calls Python for every object that it reads.
serialization.register(
    "json", msgspec.json.encode, msgspec.json.decode, "application/json", "utf-8"
)

app = Celery("plain", broker=URL, backend=URL)
app.conf.update(
    accept_content=["json"],
    worker_send_task_events=True,
    worker_prefetch_multiplier=16,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    # For `make chaos`: the most that Celery can do against lost work.
    broker_transport_options={
        "visibility_timeout": 10 if "CHAOS" in os.environ else 3600,
        "unacked_restore_interval": 1,
        "unacked_restore_throttle": 1,
    },
    broker_channel_error_retry=True,
    task_publish_retry_policy={"max_retries": None, "interval_max": 0.2},
)


@signals.worker_init.connect
def load_kernels_before_the_fork(**_):
    from tam_pipeline.mechanisms import warm_up

    warm_up()
    tam_pipeline.solve({"workers": [], "tasks": []})
    gc.freeze()


@app.task(name="one", resultrepr_maxsize=100)
def one(line):
    """A round travels as its line of JSON, so that only the process that solves it parses it."""
    return tam_pipeline.solve(msgspec.json.decode(line)).model_dump()


@app.task(name="hundred", resultrepr_maxsize=100)
def hundred(lines):
    return [one.run(line) for line in lines]


@app.task(
    name="careful",
    ignore_result=True,
    acks_late=True,
    reject_on_worker_lost=True,
    autoretry_for=(redis.RedisError,),
    default_retry_delay=1,
    max_retries=None,
)
def careful(line):
    """Tells consumers through a stream, as we do."""
    app.backend.client.xadd("plain:results", {"id": one.run(line)["id"]})


def produce(task, path):
    with Path(path).open() as lines, app.producer_or_acquire() as producer:
        arguments = iter(lambda: list(islice(lines, 100)), []) if task == "hundred" else lines
        # Nobody waits for these results, so the producer need not subscribe to each.
        app.backend.on_task_call = lambda *_: None
        for argument in arguments:
            _send(task, argument, producer)


def _send(task, argument, producer):
    """Celery's retry policy does not cover a first connection. A send that raises is no loss."""
    while True:
        try:
            return app.tasks[task].apply_async((argument,), producer=producer, argsrepr="...")
        except (OperationalError, redis.RedisError):
            time.sleep(0.2)


if __name__ == "__main__":
    produce(*sys.argv[1:])
