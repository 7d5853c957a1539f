"""`tam up` with no Redis URL, when another server has the default one."""

import contextlib
import re
import subprocess
import sys

import pytest
import redis

from tam_pipeline import Client, NotFound, Unavailable
from tam_pipeline.local.default_redis import choose_url, made_default
from tam_pipeline.settings import read_settings, redis_url_file
from tests.support.commands import invoke
from tests.support.processes import ROOT, Process, environment, free_port, wait_until
from tests.support.rounds import small_round


@pytest.fixture
def default_server(new_server, monkeypatch, tmp_path):
    """Starts a server, and makes its URL the built-in default in this process."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))

    def start(**options):
        server = new_server(**options).start()
        monkeypatch.setattr("tam_pipeline.settings.DEFAULT_REDIS_URL", server.url)
        return server

    return start


def test_the_readmes_commands_are_durable_beside_a_stock_server(default_server, tmp_path, request):
    stock = default_server(appendonly="no")
    configuration = stock.redis.config_get()
    with_default = f"import tam_pipeline.settings as s; s.DEFAULT_REDIS_URL = {stock.url!r}"
    tam = [sys.executable, "-c", f"{with_default}; from tam_pipeline.cli import main; main()"]

    def up(log, **settings):
        command = [*tam, "up", "--flower-port", free_port(), "--api-port", free_port()]
        process = Process(command, tmp_path / log, environment(**settings), cwd=tmp_path)
        request.addfinalizer(process.kill)
        wait_until(lambda: "Ready." in process.log or not process.alive, "tam up")
        assert process.alive, process.log
        return process, redis.from_url(re.search(r"redis://\S+", process.log)[0], protocol=2)

    def is_gone(server):
        try:
            return not server.ping()
        except redis.ConnectionError:
            return True

    first, own = up("first.log")
    assert own.info()["maxmemory"] > 0
    submit = [*tam, "submit", "examples/translation.json", "--wait"]
    subprocess.run(submit, cwd=ROOT, env=environment(), check=True, capture_output=True)
    with Client() as client:
        receipts = client.submit_many(small_round(f"r{n}") for n in range(100))
        assert client.health().warnings == []
    first.kill()
    wait_until(lambda: is_gone(own), "Redis to die with it")

    second, own = up("second.log", TAM_REDIS_MAXMEMORY="300mb")
    assert own.info()["maxmemory"] == 300 * 2**20
    with Client() as client:
        assert [client.status(each.id).run for each in receipts] == [each.run for each in receipts]
        assert client.result("example-translation", 0).assignments
    assert (stock.redis.dbsize(), stock.redis.config_get()) == (0, configuration)

    assert second.terminate() == 0
    assert not redis_url_file().exists()
    with Client() as client, pytest.raises(NotFound):
        client.status("r0")


def test_a_durable_server_is_used_unless_the_folder_has_data(default_server, tmp_path):
    server = default_server()
    assert choose_url(read_settings(), tmp_path) == server.url
    (tmp_path / "appendonlydir").mkdir()
    assert choose_url(read_settings(), tmp_path) != server.url


def test_stopping_one_of_two_stacks_leaves_clients_with_the_other(default_server, new_server):
    default_server(appendonly="no")
    first, second = (new_server().start().url for _ in range(2))
    with contextlib.ExitStack() as first_stack:
        first_stack.enter_context(made_default(first))
        with made_default(second):
            assert read_settings().redis_url == second
        assert read_settings().redis_url == first
        with made_default(second):
            first_stack.close()
            assert read_settings().redis_url == second


def test_a_server_that_wants_a_password_is_left_alone(default_server, tmp_path):
    server = default_server(requirepass="theirs", login={"password": "theirs"})
    assert choose_url(read_settings(), tmp_path) != server.url


def test_rounds_on_an_unfit_server_are_not_left_behind(default_server, tmp_path):
    server = default_server()
    with Client() as client:
        client.submit(small_round("r"))
    server.redis.config_set("appendonly", "no")
    with pytest.raises(Unavailable, match=r"set appendonly to yes.* already holds"):
        choose_url(read_settings(), tmp_path)


@pytest.mark.parametrize(
    ("options", "settings", "status", "words"),
    [
        ({"appendonly": "no"}, {}, 3, "set appendonly to yes"),
        ({}, {"TAM_REDIS_MAXMEMORY": "2 gigs"}, 2, "use a size such as"),
    ],
)
def test_up_refuses_before_it_starts(new_server, tmp_path, options, settings, status, words):
    url = new_server(**options).start().url
    ports = ("--flower-port", free_port(), "--api-port", free_port())
    outcome = invoke(
        "up", "--data", tmp_path / "data", *ports, "--redis-url", url, settings=settings
    )
    assert (outcome.status, words in outcome.err) == (status, True)
    assert not (tmp_path / "data").exists()
