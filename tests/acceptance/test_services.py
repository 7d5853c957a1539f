"""`tam up`, Flower, and the commands of the compose file."""

import contextlib
import dataclasses
import inspect
import json
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from pathlib import Path

import httpx
import psutil
import pytest
import yaml

from tam_pipeline import Client, NotFound, Unavailable
from tam_pipeline.local.up_stack import UpStack
from tam_pipeline.market.limits import Limits
from tam_pipeline.settings import read_settings
from tests.support.browser import browser  # noqa: F401
from tests.support.commands import invoke
from tests.support.processes import (
    ROOT,
    TAM,
    Process,
    environment,
    free_port,
    is_gone,
    wait_until,
)
from tests.support.receiver import SECRET
from tests.support.rounds import small_round

# A whole Kombu message. After a malformed one, Flower stops listening for a second.
NO_EVENTS = json.dumps(
    {
        "body": "[]",
        "content-type": "application/json",
        "content-encoding": "utf-8",
        "properties": {"delivery_tag": "probe", "delivery_info": {}},
    }
)


def archived_ids(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        made = database.execute("SELECT 1 FROM sqlite_master WHERE name = 'rounds'").fetchall()
        return made and sorted(name for (name,) in database.execute("SELECT id FROM rounds"))


def test_up_restarts_what_dies_stops_cleanly_and_keeps_its_rounds(tmp_path, request, receiver):
    url, flower, api = f"redis://127.0.0.1:{free_port()}/0", free_port(), free_port()
    command = [*TAM, "up", "--data", tmp_path / "data", "--flower-port", flower, "--api-port", api]

    def up(log, *options, **settings):
        env = environment(TAM_REDIS_URL=url, TAM_WEBHOOK_SECRET=SECRET, **settings)
        process = Process([*command, *options], tmp_path / log, env)
        request.addfinalizer(process.kill)
        wait_until(lambda: "Ready." in process.log or not process.alive, "tam up")
        assert process.alive, process.log
        return process

    def get(path, **options):
        return httpx.get(f"http://127.0.0.1:{api}{path}", **options)

    first = up("first.log", "--archive", "--webhook", f"{receiver.url}?token=s3cret")
    token = re.search(rf"http://127.0.0.1:{api}/#token=(\w+)", first.log)[1]
    assert get("/metrics").status_code == 401
    overview = get("/_ui/overview", headers={"Authorization": f"Bearer {token}"}).json()
    assert overview["flower_url"] == f"http://127.0.0.1:{flower}"
    with Client(url) as client:
        result = client.result(client.submit(small_round("before")).id, timeout=60)
        parts = psutil.Process(first.pid).children(recursive=True)
        sockets = [each for part in parts for each in part.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        assert httpx.get(f"http://127.0.0.1:{flower}/healthcheck").status_code == 200

        for part in first.children():
            if "-server" in part.name() or "worker" in part.cmdline():
                part.kill()
        assert client.result(client.submit(small_round("after")).id, timeout=60).assignments
    assert first.log.count("starting it again") == 2
    wait_until(lambda: {*receiver.ids()} == {"after", "before"}, "the webhooks")
    wait_until(lambda: archived_ids(tmp_path / "data/archive.db") == ["after", "before"])

    parts = psutil.Process(first.pid).children(recursive=True)
    shown = [" ".join(part.cmdline()) for part in (psutil.Process(first.pid), *parts)]
    shown += [log.read_text() for log in tmp_path.rglob("*.log")]
    assert not [text for text in shown if "s3cret" in text or SECRET in text]
    assert [text for text in shown if token in text] == [first.log]
    first.popen.send_signal(signal.SIGINT)
    assert first.popen.wait() == 0
    wait_until(lambda: all(map(is_gone, parts)), "every part to end")

    up("second.log", "--no-token", TAM_FLOWER_URL="/flower/")
    assert get("/_ui/overview").json()["flower_url"] == "/flower/"
    assert get("/rounds/before/result").json() == result.model_dump()


def test_up_compares_redis_with_the_archive_before_it_serves_anyone(tmp_path, monkeypatch):
    url, data = f"redis://127.0.0.1:{free_port()}/0", tmp_path / "data"
    monkeypatch.setattr(UpStack, "_python_processes", lambda _: [])  # so no archiver runs

    @contextlib.contextmanager
    def up():
        ports = free_port(), free_port()
        with UpStack(read_settings(url), data, *ports, print, archive=True, webhook=None) as stack:
            stack.start()
            with monkeypatch.context() as patch:
                patch.setenv("TAM_ARCHIVE_URL", stack.own_archive_url)
                with Client(url) as client:
                    yield client

    with up() as client:
        client.cancel(client.submit(small_round("private")).id)
        shutil.copytree(data / "appendonlydir", tmp_path / "backup")
        client.purge("private")
    shutil.copytree(tmp_path / "backup", data / "appendonlydir", dirs_exist_ok=True)
    with up() as client, pytest.raises(NotFound):
        client.status("private")

    (data / "archive.db").unlink()
    with pytest.raises(Unavailable, match=r"--move.*without --archive.*=sqlite:///"), up():
        pass


def test_up_names_a_port_that_is_taken_before_it_starts_anything(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ports = ("--flower-port", taken.getsockname()[1], "--api-port", free_port())
        settings = {"TAM_REDIS_URL": f"redis://127.0.0.1:{free_port()}"}
        outcome = invoke("up", "--data", tmp_path / "data", *ports, settings=settings)
    assert outcome.status == 2
    assert "choose another with --flower-port" in outcome.err
    assert not (tmp_path / "data").exists()


def test_flower_has_a_row_for_each_round_that_is_found_by_its_id(deployment, browser):  # noqa: F811
    port = free_port()
    flower = deployment.start([*TAM, "flower", "--port", port])
    channel = f"{deployment.prefix}:celery:/0.celeryev/task.multi"
    wait_until(lambda: deployment.redis.publish(channel, NO_EVENTS), "Flower to listen")
    batch = [small_round(f"round-{number:03}", seed=1) for number in range(200)]
    deployment.client.submit_many([*batch, small_round("raise-1")])
    deployment.start_faulty_worker()
    deployment.wait_for("raise-1", "failed")
    assert "Failed to capture events" not in flower.log

    def row_of(round_id):
        # Until its data comes, the table has one row too.
        page.goto(f"http://127.0.0.1:{port}/tasks", wait_until="networkidle")
        page.fill("input[type=search]", round_id)
        page.keyboard.press("Enter")
        page.wait_for_function("document.querySelectorAll('#tasks-table tbody tr').length == 1")
        return page.inner_text("#tasks-table tbody tr")

    page = browser.new_page()
    failure = wait_until(lambda: "FAILURE" in (row := row_of("raise-1")) and row, "the failure")
    assert "ZeroDivisionError: with seed <seed>" in failure
    success = wait_until(lambda: "SUCCESS" in (row := row_of("round-137")) and row, "the success")
    for words in ("tam-nn", "round-137", "3 tasks, 1 worker", "total value 3.0", " ms"):
        assert words in success
    run = deployment.client.status("round-137").run  # by which our own page links to it
    assert "round-137" in httpx.get(f"http://127.0.0.1:{port}/task/{run}").text

    for host, status in [("localhost", 200), ("[::1]:1", 200), ("localhost.example", 403)]:
        response = httpx.get(f"http://127.0.0.1:{port}/task/{run}", headers={"Host": host})
        assert (response.status_code, "round-137" in response.text) == (status, status == 200)


@pytest.fixture
def services():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_compose_publishes_ports_on_loopback_only(services):
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert [port.split(":")[0] for port in ports] == ["127.0.0.1"] * 4


def test_compose_passes_on_every_limit_and_flowers_login(services):
    limits = {f"TAM_{field.name.upper()}" for field in dataclasses.fields(Limits)}
    limits.update(re.findall(r"TAM_MAX_\w+", inspect.getsource(read_settings)))
    for name in ("api", "worker"):
        assert limits <= services[name]["environment"].keys()
    assert services["flower"]["environment"]["FLOWER_BASIC_AUTH"] is None


@pytest.mark.parametrize(
    ("command", "variables"),
    [
        ([*TAM, "flower", "--host", "0.0.0.0", "--auth="], {"FLOWER_AUTH": ".*@example.com"}),
        (
            [sys.executable, "-m", "celery", "-A", "tam_workers", "flower"],
            {"FLOWER_BASIC_AUTH": ""},
        ),
    ],
    ids=["tam", "celery"],
)
def test_flower_with_no_login_does_not_listen_beyond_loopback(deployment, command, variables):
    flower = deployment.start([*command, f"--port={free_port()}"], **variables)
    assert flower.popen.wait(60) == 2
    assert "FLOWER_BASIC_AUTH=USER:PASSWORD" in flower.log
    assert "Traceback" not in flower.log


def test_the_commands_and_health_checks_of_compose_work_outside_it(
    services, tmp_path, request, receiver
):
    del services["postgres"]  # it runs its image's own command
    checked = {name: service for name, service in services.items() if "healthcheck" in service}
    shell = {
        "TAM_ARCHIVE_URL": f"sqlite:///{tmp_path}/archive.db",
        "TAM_WEBHOOK_URL": receiver.url,
        "TAM_WEBHOOK_SECRET": SECRET,
    }
    redis, flower, api = free_port(), free_port(), free_port()
    places = {"6379": redis, "5555": flower, "8000": api, "0.0.0.0": "127.0.0.1"}
    places |= {"//redis:": "//127.0.0.1:", "/var/lib/tam": tmp_path, "$$": "$"}

    def here(text):
        text = re.sub("|".join(map(re.escape, places)), lambda match: str(places[match[0]]), text)
        return re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text)

    def is_healthy(service, env):
        kind, *check = map(here, service["healthcheck"]["test"])
        check = ["sh", "-c", *check] if kind == "CMD-SHELL" else check
        return subprocess.run(check, env=env, capture_output=True).returncode == 0

    environments = {}
    for name, service in services.items():
        listed = service.get("environment", {}).items()
        settings = {k: here(v) if v else shell[k] for k, v in listed if v or k in shell}
        env = environments[name] = environment(**settings)
        env["PATH"] = f"{Path(TAM[0]).parent}:{env['PATH']}"
        assert name not in checked or not is_healthy(service, env)
        command = [here(word) for word in service["command"]]
        command += ["--bind", "127.0.0.1", "--port", redis] if name == "redis" else []
        request.addfinalizer(Process(command, tmp_path / f"{name}.log", env, cwd=tmp_path).kill)
    for name, service in checked.items():
        wait_until(lambda s=service, n=name: is_healthy(s, environments[n]), f"{name}'s health")

    token = re.search(r"#token=(\w+)", (tmp_path / "api.log").read_text())[1]
    for login, status in [(None, 401), (("tam", ""), 401), (("tam", token), 200)]:
        for path in ("tasks", "metrics"):
            url = f"http://127.0.0.1:{flower}/{path}"
            assert httpx.get(url, auth=login, headers={"Host": "a.test"}).status_code == status
    headers = {"Authorization": f"Bearer {token}"}
    with httpx.Client(base_url=f"http://127.0.0.1:{api}", headers=headers, timeout=60) as http:
        assert http.post("/rounds", json=small_round("a")).status_code == 202
        assert http.get("/rounds/a/result?wait=30").json()["assignments"]
    wait_until(lambda: receiver.ids() == archived_ids(tmp_path / "archive.db") == ["a"])
    with Client(environments["api"]["TAM_REDIS_URL"]) as client:
        assert client.health().warnings == []
