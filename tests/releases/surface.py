"""Lists the public surface, one line for each promise, so that a later release can only add lines.

For each release, run `python -m tests.releases.surface > tests/releases/surfaces/VERSION.txt`.
"""

import contextlib
import dataclasses
import inspect
import json
import re

import click
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

import tam_pipeline
from benchmarks.stacks import scratch
from tam_pipeline.cli import main
from tests.support.deployment import Deployment
from tests.support.http_server import Server
from tests.support.processes import wait_until
from tests.support.rounds import large_round, small_round
from tests.support.servers import RedisServer

_KEY_OF_ONE_ROUND = re.compile(r"^(round|result|input|requests|sets|withdrawals|pace):.*")


def library():
    for name in tam_pipeline.__all__:
        member = getattr(tam_pipeline, name)
        yield f"name {name}"
        if inspect.isfunction(member):
            yield from _arguments(name, member)
        elif issubclass(member, Exception):
            yield from (f"error {name} is a {base.__name__}" for base in member.__mro__[1:-2])
        elif issubclass(member, BaseModel):
            yield from (f"field {name}.{field}" for field in member.model_fields)
        elif dataclasses.is_dataclass(member):
            yield from _arguments(name, member)
        else:
            yield from _arguments(name, member)
            for method, function in inspect.getmembers(member, inspect.isfunction):
                if not method.startswith("_") or method.endswith(("enter__", "exit__")):
                    yield from _arguments(f"{name}.{method}", function)


def _arguments(name, function):
    """A new argument without a default changes the first line, and so breaks the promise."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = ", ".join(p.name for p in parameters if p.default is p.empty)
    awaited = "await " if inspect.iscoroutinefunction(function) else ""
    yield f"call {awaited}{name}({required})"
    for place, parameter in enumerate(parameters, 1):
        if parameter.default is not parameter.empty:
            where = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"in place {place}"
            yield f"argument {name}: {parameter.name}={parameter.default!r} {where}"


def commands(command=main, path="tam"):
    required = [p.opts[0] for p in command.params if p.required and isinstance(p, click.Option)]
    yield " ".join(["command", path, *required])
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    for place, argument in enumerate(arguments, 1):
        yield f"argument {path}: {place} takes {'many' if argument.nargs < 0 else 'one'}"
    for option in command.params:
        for flag in option.opts if isinstance(option, click.Option) else ():
            yield f"flag {path} {flag}{'' if option.is_flag else ' VALUE'}"
            yield from (f"flag {path} {flag} {c}" for c in getattr(option.type, "choices", ()))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def routes(server):
    schema = server.get("/openapi.json").json()
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            route, parameters = f"{method.upper()} {path}", operation.get("parameters", [])
            required = ", ".join(p["name"] for p in parameters if p["required"])
            yield f"route {route} is {operation['operationId']}({required})"
            yield from (f"parameter {route}: {p['name']} in {p['in']}" for p in parameters)
            yield from (f"answer {route}: {status}" for status in operation["responses"])
    for name, shape in schema["components"]["schemas"].items():
        yield f"schema {name}"
        yield from (f"schema {name}.{field}" for field in shape.get("properties", ()))


def traces_of_work(server):
    """The Redis keys, log events and metrics that rounds of every kind leave behind."""
    deployment, client = server.deployment, server.deployment.client
    client.open_round({"id": "open", "workers": [{"id": "w"}]}, closes_in=3600)
    client.add_many("open", [{"id": name, "preferences": "*"} for name in "ab"])
    client.withdraw("open", "b")
    client.submit_many([small_round("cancelled"), small_round("raise-1"), small_round("slow-1")])
    client.cancel("cancelled")
    client.submit({"workers": [{"id": "w"}], "tasks": [{"id": "t", "preferences": ["w"]}]})
    yield from _keys(deployment)

    worker = deployment.start_faulty_worker(TAM_LOG_FORMAT="json")
    wait_until(lambda: deployment.starts("slow-1"), "the slow round")
    yield from _keys(deployment)
    deployment.open_gate("slow-1")
    client.result(client.submit(large_round("large")).id, timeout=60)
    deployment.wait_for("raise-1", "failed")
    next(client.consume("billing"))
    yield from _keys(deployment)
    yield from (f"stream field {field}" for field in deployment.stream()[0])

    events = {"cancelled", "requeued", "failed", "started", "done"}
    wait_until(lambda: events <= {line["event"] for line in _log(worker)}, f"the events {events}")
    for line in _log(worker):
        yield from (f"log {line['event']}: {field}" for field in line if line["event"] in events)
    for family in text_string_to_metric_families(server.get("/metrics").text):
        for sample in family.samples:
            yield f"metric {family.type} {sample.name}{{{','.join(sorted(sample.labels))}}}"


def _keys(deployment):
    for key in deployment.redis.scan_iter(f"{deployment.prefix}:*"):
        name = key.decode().partition(":")[2]
        if name == "celery:rounds":
            wake_up = deployment.redis.lindex(key, 0)
            yield from [f"celery task {json.loads(wake_up)['headers']['task']}"] if wake_up else []
        if not name.startswith(("celery:_", "upload:", "state:running")):
            name = _KEY_OF_ONE_ROUND.sub(r"\1:*", name)
            kind = deployment.redis.type(key).decode()
            yield from [f"key {kind} {name}"] if kind != "none" and "pidbox" not in name else []


def _log(worker):
    return [json.loads(line) for line in worker.log.split("\n")[:-1] if line.startswith("{")]


def celery_app():
    from tam_workers import app

    yield from (f"celery -A tam_workers runs {name}" for name in app.tasks if "tam." in name)


def surface(deployment):
    with Server(deployment) as server:
        return {*library(), *commands(), *celery_app(), *routes(server), *traces_of_work(server)}


if __name__ == "__main__":
    with scratch() as folder, contextlib.ExitStack() as cleanup:
        redis_server = RedisServer(folder).start()
        cleanup.callback(redis_server.kill)
        own = cleanup.enter_context(contextlib.closing(Deployment(redis_server, folder)))
        print("\n".join(sorted(surface(own))))
