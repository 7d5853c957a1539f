"""Passwords, ACL users, TLS, sockets, Cluster and Sentinel, each against a real server."""

import contextlib
import re
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import psutil
import pytest

from tam_pipeline import Client, InvalidInput, NotFound, Unavailable
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.settings import read_settings
from tests.support.commands import invoke
from tests.support.processes import ROOT, free_port, wait_until
from tests.support.rounds import assert_is_what_solve_gives, small_round

PASSWORD = "hunter2/@:#?"
QUOTED = quote(PASSWORD, safe="")
ACL = re.search(r"ACL SETUSER .*", (ROOT / "docs/reference/operations.md").read_text())[0]


def assert_works_and_keeps_the_password(deployment):
    worker = deployment.start_celery_worker()
    deployment.client.submit(small_round("r"))
    assert deployment.client.result("r", 60).id == "r"
    assert [entry.id for entry in deployment.client.consume("g", count=1)] == ["r"]
    health = deployment.client.health()
    assert len(health.celery_workers) == 1
    titles = [process.cmdline() for process in [psutil.Process(worker.pid), *worker.children()]]
    assert "hunter2" not in f"{worker.log} {health} {titles}"
    assert "WARNING" not in worker.log.partition(" ready.")[2]


@pytest.mark.parametrize("forbidden", [set(), {"info"}])
def test_an_acl_user_who_has_only_the_prefix(new_server, deploy, forbidden):
    server = new_server().start()
    rules = [*ACL.replace("PASSWORD", PASSWORD).split(), *(f"-{name}" for name in forbidden)]
    server.redis.execute_command(*rules)
    server.redis.config_set("requirepass", "another")
    url = f"redis://tam:{QUOTED}@127.0.0.1:{server.port}/0"
    assert_works_and_keeps_the_password(deploy(server, url=url))
    assert {refusal["object"] for refusal in server.redis.acl_log()} == {"config|get", *forbidden}
    status = invoke("status", "--format", "table", settings={"TAM_REDIS_URL": url})
    assert ("may not run INFO" in status.out) == bool(forbidden)


def test_a_unix_socket_with_a_password(new_server, deploy, request):
    folder = tempfile.mkdtemp()  # a socket's path has to be short
    request.addfinalizer(lambda: shutil.rmtree(folder))
    options = {"unixsocket": f"{folder}/s", "requirepass": PASSWORD}
    server = new_server(login={"password": PASSWORD}, **options).start()
    assert_works_and_keeps_the_password(deploy(server, url=f"unix://:{QUOTED}@{folder}/s?db=1"))


def test_tls_with_a_password(new_server, deploy, tmp_path):
    certificate, key, port = tmp_path / "certificate.pem", tmp_path / "key.pem", free_port()
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -days 1 -addext"
    files = ["subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([*make.split(), *files], check=True, capture_output=True)
    server = new_server(
        login={"password": PASSWORD},
        requirepass=PASSWORD,
        tls_port=port,
        tls_cert_file=certificate,
        tls_key_file=key,
        tls_auth_clients="no",
    ).start()
    url = f"rediss://:{QUOTED}@127.0.0.1:{port}/0"
    with pytest.raises(Unavailable, match="is not trusted"):
        deploy(server, url=url).client.health()
    assert_works_and_keeps_the_password(deploy(server, url=f"{url}?ssl_ca_certs={certificate}"))


@pytest.mark.parametrize("login", ["", ":hunter2@", "nobody:hunter2@"])
def test_a_wrong_password_is_named_at_once_even_to_a_waiter(new_server, login):
    server = new_server(login={"password": "right"}, requirepass="right").start()
    with (
        Client(f"redis://{login}127.0.0.1:{server.port}") as client,
        pytest.raises(Unavailable, match="refused this user or password") as error,
    ):
        client.result("r")
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    "url",
    [
        "127.0.0.1:1",
        "http://127.0.0.1:1",
        "redis://:hunter2/x@127.0.0.1:1",
        "redis://:hunter2#x@127.0.0.1:1",
        "redis://:12/hunter2@127.0.0.1:1",
        "redis://:hunter2@127.0.0.1:port",
        "redis://:hunter2@127.0.0.1:1/O",
        "redis://:hunter2@127.0.0.1:1/0?colour=red",
        "redis://:hunter2@127.0.0.1:1/0?socket_timeout=-1",
        "redis://:hunter2@127.0.0.1:1/0?encoding=x",
        "redis://:hunter2@127.0.0.1:1/0?encoding=utf-16",
        "redis://:hunter2@127..0.1:1",
        "redis+sentinel://:hunter2@127.0.0.1:1",
    ],
)
def test_a_malformed_url_is_refused_without_being_quoted(url):
    with pytest.raises(InvalidInput, match="the Redis URL cannot be read") as error:
        Client(url)
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    ("db", "words"),
    [(0, "is a Redis Cluster"), (1, "is a Redis Cluster|DB index is out of range")],  # Valkey 9
)
def test_redis_cluster_is_refused(new_server, db, words):
    server = new_server(cluster_enabled="yes", cluster_port=free_port()).start()
    with (
        Client(f"redis://127.0.0.1:{server.port}/{db}") as client,
        pytest.raises(Unavailable, match=words),
    ):
        client.submit(small_round("r"))


def test_a_cluster_that_hides_its_kind_is_named_when_it_refuses_a_script(new_server):
    server = new_server(cluster_enabled="yes", cluster_port=free_port()).start()
    server.redis.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 8000)
    server.redis.execute_command("ACL", "SETUSER", "default", "-info")
    with Client(server.url) as client, pytest.raises(Unavailable, match="scripts declare no"):
        client.submit(small_round("r"))


@pytest.mark.parametrize(
    "refusal",
    [
        "ERR Error running script: @user_script:7: script tried accessing undeclared key, key: k",
        "ERR Lua scripts without any input keys are not supported.",
        "ERR Lua script attempted to access a non local key in a cluster node",
        "CROSSSLOT Keys in request don't hash to the same slot",
    ],
)
def test_other_servers_refusals_of_undeclared_keys_are_explained(deployment, refusal):
    """These are the words of Dragonfly and of managed services, which Redis is made to say."""
    connection = Connection(read_settings(deployment.url), timeout=5, retry_seconds=0)
    with contextlib.closing(connection), pytest.raises(Unavailable, match="declare their keys"):
        connection.call(lambda redis: redis.eval("return {err = ARGV[1]}", 0, refusal))


def test_a_server_whose_info_is_renamed_away_still_takes_rounds(new_server, deploy):
    server = new_server(rename_command="INFO hidden").start()
    assert_works_and_keeps_the_password(deploy(server))


def test_closing_leaves_another_threads_call_to_finish_and_then_closes_its_connection(new_server):
    server = new_server().start()
    connection = Connection(read_settings(server.url), timeout=30, retry_seconds=0)
    with ThreadPoolExecutor() as threads:
        call = threads.submit(connection.call, lambda redis: redis.blpop("list"))
        wait_until(lambda: server.redis.info()["blocked_clients"])
        connection.close()
        server.redis.lpush("list", "reply")
        assert call.result() == (b"list", b"reply")
    wait_until(lambda: len(server.redis.client_list()) == 1)


def test_a_waiter_notices_that_its_round_is_gone(new_server, deploy):
    client = deploy(server := new_server().start()).client
    client.submit(small_round("r"))
    with ThreadPoolExecutor() as threads:
        waiter = threads.submit(client.result, "r", 100)
        wait_until(lambda: [each["cmd"] for each in server.redis.client_list("pubsub")] == ["ping"])
        server.redis.flushall()
        assert isinstance(waiter.exception(60), NotFound)


def test_a_crash_of_the_primary_under_load_loses_and_doubles_nothing(deploy, replica_set):
    # Sentinel may take a second to reconnect to a new primary, and must not then think it down.
    timing = ["down-after-milliseconds main 2000", "failover-timeout main 2000"]
    secured = {"login": {"password": PASSWORD}, "requirepass": PASSWORD, "masterauth": PASSWORD}
    servers = replica_set(directives=[f"auth-pass main {PASSWORD}", *timing], **secured)
    primary, replica = servers.servers

    hosts = f"127.0.0.1:{free_port()},{servers.hosts}"  # the first one is down
    deployment = deploy(replica, url=f"redis+sentinel://:{QUOTED}@{hosts}/main/0")
    client = deployment.client
    worker = deployment.start_celery_worker(2)
    receipts, rounds = [], [small_round(f"r{i}") for i in range(200)]

    def produce():
        for round_ in rounds:
            while len(receipts) == 0 or receipts[-1].id != round_["id"]:
                with contextlib.suppress(Unavailable):
                    receipts.append(client.submit(round_))

    def consume():
        runs = set()
        for entry in client.consume("g"):
            runs.add(entry.run)
            if len(runs) == len(rounds):
                break
        return runs

    with ThreadPoolExecutor() as threads:
        producer, consumer = threads.submit(produce), threads.submit(consume)
        wait_until(lambda: len(receipts) > 30 and client.groups())
        primary.kill()
        assert len(receipts) < len(rounds)
        wait_until(lambda: servers.primary is replica)
        servers.start_as_replica(primary, replica)
        producer.result(90)
        assert consumer.result(90) == {receipt.run for receipt in receipts}

    for round_ in rounds:
        assert_is_what_solve_gives(client.result(round_["id"], 60), round_)
    assert len(deployment.stream()) == len(rounds)
    assert worker.alive
    assert "hunter2" not in worker.log
