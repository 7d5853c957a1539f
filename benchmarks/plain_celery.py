"""The peer: Celery used the ordinary way, around our own `solve`.

As a script it is the producer: `python -m benchmarks.plain_celery TASK FILE`.
"""

import json
import os
import sys
from itertools import islice
from pathlib import Path

import redis
from celery import Celery, signals

import tam_pipeline

URL = os.environ.get("TAM_REDIS_URL")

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


@app.task(name="one")
def one(round_):
    return tam_pipeline.solve(round_).model_dump()


@app.task(name="hundred")
def hundred(rounds):
    return [one.run(round_) for round_ in rounds]


@app.task(
    name="careful",
    ignore_result=True,
    acks_late=True,
    reject_on_worker_lost=True,
    autoretry_for=(redis.RedisError,),
    default_retry_delay=1,
    max_retries=None,
)
def careful(round_):
    """Tells consumers through a stream, as we do."""
    one.run(round_)
    app.backend.client.xadd("plain:results", {"id": round_["id"]})


def produce(task, path):
    with Path(path).open() as lines, app.producer_or_acquire() as producer:
        rounds = map(json.loads, lines)
        arguments = iter(lambda: list(islice(rounds, 100)), []) if task == "hundred" else rounds
        # Nobody waits for these results, so the producer need not subscribe to each.
        app.backend.on_task_call = lambda *_: None
        for argument in arguments:
            app.tasks[task].apply_async((argument,), producer=producer, argsrepr="...")


if __name__ == "__main__":
    produce(*sys.argv[1:])
