"""The socket that is kept between commands, and when it must not be used again."""

import subprocess
import sys

import pytest
from redis import exceptions

from tam_pipeline.ledger.address import Address
from tam_pipeline.ledger.driver import Driver
from tests.support.processes import wait_until


@pytest.fixture
def driver(shared_server):
    driver = Driver(Address(shared_server.url).pool(timeout=60))
    yield driver
    driver.disconnect_idle()


def interrupt(*_):
    raise KeyboardInterrupt


def test_commands_and_pipelines_share_one_socket_even_after_a_refusal(driver):
    first = driver.client_id()
    with pytest.raises(exceptions.NoScriptError):
        driver.evalsha("0" * 40, 0)
    with pytest.raises(exceptions.DataError):
        driver.get(None)
    assert [driver.client_id(), *driver.pipeline().client_id().execute()] == [first, first]


def test_a_socket_that_redis_has_closed_costs_no_error(driver, shared_server):
    first = driver.client_id()
    assert shared_server.redis.client_kill_filter(_id=first) == 1
    assert driver.client_id() != first


def test_ctrl_c_before_a_reply_leaves_it_to_no_other_command(driver, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(driver, "parse_response", interrupt)
        with pytest.raises(KeyboardInterrupt):
            driver.blpop(["an empty list"], 0.5)
    assert driver.echo("mine") == b"mine"


def test_ctrl_c_while_the_socket_is_checked_closes_it(driver, shared_server, monkeypatch):
    first = driver.client_id()
    monkeypatch.setattr("redis.Connection.can_read", interrupt)
    with pytest.raises(KeyboardInterrupt):
        driver.ping()
    monkeypatch.undo()
    wait_until(lambda: not shared_server.redis.client_list(client_id=[str(first)]))


def test_disconnecting_closes_the_kept_socket(driver):
    first = driver.client_id()
    driver.disconnect_idle()
    assert driver.client_id() != first


FORK = """
import os, sys
from tam_pipeline.ledger.address import Address
from tam_pipeline.ledger.driver import Driver

driver = Driver(Address(sys.argv[1]).pool(timeout=60))
print(driver.client_id(), flush=True)
if os.fork():
    os.wait()
print(driver.client_id())
"""


def test_a_fork_opens_its_own_socket_and_leaves_its_parent_s_open(shared_server):
    output = subprocess.check_output([sys.executable, "-c", FORK, shared_server.url])
    before, child, after = output.split()
    assert before == after != child
