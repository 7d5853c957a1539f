"""Two servers that the tests share. Use your own ids."""

import contextlib

import pytest

from tests.support.deployment import Deployment
from tests.support.http_server import TOKEN, Server


@pytest.fixture(scope="package")
def api(shared_server, tmp_path_factory):
    """It has a Celery worker, and runs with --no-token."""
    with _served(
        shared_server, tmp_path_factory, "--no-token", TAM_FLOWER_URL="/flower/"
    ) as server:
        server.deployment.start_celery_worker()
        yield server


@pytest.fixture(scope="package")
def locked(shared_server, tmp_path_factory):
    """It has a token and low limits. Its rounds wait for `drain`."""
    limits = {"TAM_MAX_BYTES": 200_000, "TAM_MAX_TASKS": 50}
    with _served(shared_server, tmp_path_factory, TAM_API_TOKEN=TOKEN, **limits) as server:
        yield server


@contextlib.contextmanager
def _served(redis_server, tmp_path_factory, *options, **settings):
    folder = tmp_path_factory.mktemp("web")
    deployment = Deployment(redis_server, folder, prefix=folder.name)
    with contextlib.closing(deployment), Server(deployment, *options, **settings) as server:
        yield server
        assert "Traceback" not in server.process.log, server.process.log
