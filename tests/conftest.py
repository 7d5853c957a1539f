"""Real servers for the tests. Each test has a prefix of its own, or a whole server."""

import contextlib
import gc
import os
import secrets
import signal
import tempfile

import pytest

os.environ.setdefault("TAM_TIME_SCALE", "0.4")  # before anything of ours is imported
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin in each new process
gc.set_threshold(20_000)  # or collecting the tests spends a third of its time in the collector
pytest.register_assert_rewrite("tests.support")

from tests.support.servers import RedisServer  # noqa: E402

# A shell starts background jobs deaf to Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since tests spend a third of their time waiting for a process."""
    return os.cpu_count() + 1


def pytest_collection_finish():
    gc.freeze()  # the tests and their imports stay to the end


@pytest.fixture(scope="session", autouse=True)
def _no_settings_of_the_developer(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            is_ours = name.startswith("TAM_") and name not in ("TAM_PUBLIC_DATA", "TAM_TIME_SCALE")
            if is_ours or name.lower().endswith("_proxy"):
                patch.delenv(name)
        patch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("config")))  # for the token
        yield


@pytest.fixture(scope="session", autouse=True)
def _processes_start_quickly():
    from tests.support import deployment, forking

    deployment.start_process = forking.start_process


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    server = RedisServer(tmp_path_factory.mktemp("redis")).start()
    yield server
    server.kill()


@pytest.fixture
def deployment(shared_server, tmp_path):
    """An empty deployment with no Celery worker."""
    with _deployment(shared_server, tmp_path, prefix=secrets.token_hex(4)) as deployment:
        yield deployment


@pytest.fixture(scope="session")
def working(shared_server, tmp_path_factory):
    """A deployment with a Celery worker that many tests share: use your own ids, and no faults."""
    with _deployment(shared_server, tmp_path_factory.mktemp("working"), prefix="tam") as deployment:
        deployment.start_celery_worker(processes=2)
        yield deployment


@pytest.fixture
def new_server(tmp_path):
    """Makes servers that a test may configure and kill. They are not started yet."""
    with contextlib.ExitStack() as cleanup:

        def make(kind=RedisServer, **options):
            server = kind(tempfile.mkdtemp(prefix="redis-", dir=tmp_path), **options)
            cleanup.callback(server.kill)
            return server

        yield make


@pytest.fixture
def replica_set(tmp_path, request):
    """Starts a primary with replicas and Sentinels."""
    from tests.support.sentinel import ReplicaSet

    def start(**options):
        servers = ReplicaSet(tmp_path, **options)
        request.addfinalizer(servers.kill)
        return servers.start()

    return start


@pytest.fixture
def deploy(new_server, tmp_path):
    """Makes deployments on such a server."""
    with contextlib.ExitStack() as cleanup:

        def make(server, **settings):
            folder = tempfile.mkdtemp(prefix="deployment-", dir=tmp_path)
            return cleanup.enter_context(_deployment(server, folder, **settings))

        yield make


@pytest.fixture(scope="session")
def postgres():
    from tests.support.postgres import PostgresServer, programs_folder

    if not programs_folder() and not os.environ.get("CI"):
        pytest.skip("PostgreSQL is not installed")
    with contextlib.closing(PostgresServer(fsync="off")) as server:
        yield server.start()


@pytest.fixture(params=["sqlite", "postgresql"])
def archive_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/archive.db"
    return request.getfixturevalue("postgres").new_schema()


@pytest.fixture
def archived(shared_server, tmp_path, archive_url):
    """An empty deployment with an archive of each kind, and no Celery worker or archiver."""
    from tests.support.archiving import ArchivedDeployment

    deployment = ArchivedDeployment(
        shared_server, tmp_path, archive_url, prefix=secrets.token_hex(4)
    )
    with contextlib.closing(deployment):
        yield deployment


@pytest.fixture
def receiver():
    """A webhook receiver that accepts whatever is signed."""
    from tests.support.receiver import Receiver

    receiver = Receiver().start()
    yield receiver
    receiver.kill()


def _deployment(server, folder, **settings):
    from tests.support.deployment import Deployment

    return contextlib.closing(Deployment(server, folder, **settings))
