"""How a Celery worker is started: its surroundings, its signals, and the libraries it extends."""

import inspect
import signal
import tomllib

import pytest
from packaging.requirements import Requirement

from tam_pipeline.settings import read_settings
from tests.support.processes import ROOT, TAM, Process, wait_until
from tests.support.rounds import small_round


def test_it_ignores_the_project_around_it_and_restarts_on_sighup(deployment, tmp_path, request):
    project = tmp_path / "project"
    for name in ("packaging", "celery", "redis", "numpy", "tam_workers"):
        (project / name).mkdir(parents=True)
        (project / name / "__init__.py").write_text("raise SystemExit('shadowed')")
    env = deployment.env(DJANGO_SETTINGS_MODULE="no.such.module")
    worker = Process([*TAM, "worker", "-c", 1], tmp_path / "log", env, cwd=project)
    request.addfinalizer(worker.kill)

    for start in (1, 2):
        wait_until(lambda n=start: worker.log.count(" ready.") == n or not worker.alive)
        assert worker.alive, worker.log
        assert deployment.client.result(deployment.client.submit(small_round(None)).id, 60)
        if start == 1:
            worker.signal_all(signal.SIGHUP)
    assert "Traceback" not in worker.log
    assert "Django" not in worker.log


def test_an_ipv6_sentinel_makes_a_broker_url_that_kombu_can_read():
    from kombu import Connection

    from tam_workers.celery_ext.transport import configure

    url = configure(read_settings("redis+sentinel://[::1]:1,127.0.0.1:2/main/3"))["broker_url"]
    places = [Connection(each) for each in url.split(";")]  # it connects only when it is used
    assert [(place.hostname, place.port) for place in places] == [("::1", 1), ("127.0.0.1", 2)]


@pytest.mark.parametrize("library", ["celery", "kombu"])
def test_the_libraries_that_we_override_cannot_move_to_an_untried_minor_version(library):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (allowed,) = [
        r.specifier for r in map(Requirement, project["dependencies"]) if r.name == library
    ]
    major, minor, *_ = __import__(library).__version__.split(".")
    assert f"{major}.{minor}" in allowed
    assert f"{major}.{int(minor) + 1}" not in allowed


def test_each_override_still_has_a_method_to_override():
    from tam_workers.celery_ext import consumer, prefork, transport

    classes = [
        transport.Channel,
        consumer.PromptConsumer,
        prefork.MonitoredPool,
        prefork._Processes,
    ]
    ours = {
        name
        for cls in classes
        for name, member in vars(cls).items()
        if (inspect.isfunction(member) or isinstance(member, property))
        and not hasattr(cls.__base__, name)
    }
    assert ours == {"_reporting_disconnects"}
