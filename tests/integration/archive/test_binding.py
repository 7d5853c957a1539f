"""A deployment has one archive, and nothing is acknowledged into any other database."""

import contextlib
import secrets
import shutil
from pathlib import Path

import pytest

from tam_pipeline import NotFound, Unavailable
from tam_pipeline.archive.errors import NoArchive
from tests.support.archiving import ArchivedDeployment, on_sqlite, warnings
from tests.support.commands import invoke
from tests.support.pools import ManualPool
from tests.support.processes import wait_until
from tests.support.rounds import drain, small_round


@pytest.fixture
def view(shared_server, tmp_path):
    """Makes what a process sees that has this archive's URL and this prefix."""
    with contextlib.ExitStack() as cleanup:
        yield lambda url, prefix: cleanup.enter_context(
            contextlib.closing(ArchivedDeployment(shared_server, tmp_path, url, prefix=prefix))
        )


def refusal(deployment):
    """Returns the error with which a new archiver stops."""
    with pytest.raises(Unavailable) as caught:
        deployment.new_archiver()._step()
    assert "`tam archive --move`" in str(caught.value)
    return str(caught.value)


def move(deployment):
    outcome = invoke("archive", "--move", settings=deployment.settings)
    assert outcome.status == 0, outcome.err


def ids(deployment):
    return sorted(round_id for (round_id,) in deployment.sql("SELECT id FROM rounds"))


def solve(deployment, names):
    deployment.client.submit_many(map(small_round, names))
    drain(deployment.ledger.rounds.leases)


def test_a_look_up_never_creates_an_archive(archived, tmp_path):
    solve(archived, "a")
    assert [status.id for status in archived.client.rounds()] == ["a"]
    for look_up in (archived.client.status, archived.client.export, archived.client.purge):
        with pytest.raises(NotFound):
            look_up("b")
    assert not list(tmp_path.glob("archive.db*"))
    with pytest.raises(NoArchive):
        ids(archived)


@on_sqlite
def test_the_same_relative_url_in_another_folder_is_refused(archived, tmp_path, monkeypatch):
    solve(archived, "a")
    archived.move_to_archive()
    solve(archived, "b")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    settings = archived.settings | {"TAM_ARCHIVE_URL": "sqlite:///archive.db"}
    for command in (["archive"], ["result", "a"]):
        outcome = invoke(*command, settings=settings)
        assert outcome.status == 3
        assert f"there is no archive at sqlite:///{tmp_path}/elsewhere/archive.db" in outcome.err
        assert f"last at sqlite:///{tmp_path}/archive.db" in outcome.err
    assert "--move" in warnings(archived)["archiver_fault"]
    assert not list(Path().iterdir())
    assert archived.unarchived() == 1


def test_two_deployments_cannot_use_each_others_archives(archived, view, tmp_path):
    solve(archived, "a")
    archived.archive()
    prefix, url = secrets.token_hex(4), archived.settings["TAM_ARCHIVE_URL"]
    assert "belongs to another deployment" in refusal(view(url, prefix))

    second = view(f"sqlite:///{tmp_path}/second.db", prefix)
    solve(second, "b")
    second.archive()
    mistaken = view(url, prefix)
    assert "is not this deployment's" in refusal(mistaken)
    for request in (mistaken.client.status, mistaken.client.purge):
        with pytest.raises(Unavailable, match="is not this deployment's"):
            request("a")
    assert ids(archived) == ["a"]


@on_sqlite
def test_rounds_stay_in_redis_once_the_file_is_deleted_until_a_move(archived, tmp_path):
    with archived.archiver():
        solve(archived, "a")
        wait_until(lambda: not archived.unarchived())
        assert ids(archived) == ["a"]  # and this connection stays open
        (tmp_path / "archive.db").unlink()
        solve(archived, "b")
        wait_until(lambda: "there is no archive" in warnings(archived).get("archiver_fault", ""))
        assert archived.unarchived() == 1
        assert not (tmp_path / "archive.db").exists()

        assert archived.tam("archive", "--move").returncode == 0
        solve(archived, "c")
        wait_until(lambda: not archived.unarchived())
    assert ids(archived) == ["a", "b", "c"]


@on_sqlite
def test_a_copy_takes_over_only_while_it_lacks_nothing(archived, view, tmp_path):
    solve(archived, "a")
    archived.archive()
    with archived.database.reading() as connection:
        connection.exec_driver_sql("VACUUM INTO ?", (f"{tmp_path}/copy.db",))
    copy = view(f"sqlite:///{tmp_path}/copy.db", archived.prefix)
    solve(copy, "b")
    copy.archive()
    assert ids(copy) == ["a", "b"]

    solve(archived, "c")
    assert "is an older copy" in refusal(archived)
    move(archived)
    assert ids(archived) == ["a", "b", "c"]
    assert "is not this deployment's" in refusal(copy)


def test_a_move_copies_all_that_redis_holds_and_retires_the_old_archive(archived, view, tmp_path):
    old = view(f"sqlite:///{tmp_path}/old.db", archived.prefix)
    pool = ManualPool(old)
    pool.add_worker({"id": "ada", "capacity": 3})
    pool.add_task({"id": "t", "count": 3, "preferences": "*"})
    early, late, _ = pool.offers()
    pool.complete(early)
    old.move_to_archive()
    pool.run_timers(retention=1e-6)  # the task keeps its assignments, and the stream does not
    assert not old.redis.xlen(f"{old.prefix}:assignments")
    pool.complete(late)
    solve(old, "ab")
    old.archive()
    solve(old, "c")

    assert "there is no archive" in refusal(archived)
    move(archived)
    assert not archived.unarchived()
    assert ids(archived) == ["a", "b", "c"]
    query = "SELECT state, changed_at > assigned_at FROM assignments WHERE pool = 'labels'"
    assert archived.sql(f"{query} ORDER BY item") == [
        ("completed", False),
        ("completed", True),
        ("offered", False),
    ]
    assert "is not this deployment's" in refusal(old)


@on_sqlite
def test_release_2s_deployment_binds_to_its_archive_and_to_no_blank_one(archived, view, tmp_path):
    solve(archived, "a")
    stream = f"{archived.prefix}:results"
    archived.redis.xreadgroup("tam-archive", "release-2", {stream: ">"}, noack=True)
    blank = view(f"sqlite:///{tmp_path}/blank.db", archived.prefix)
    assert "there is no archive" in refusal(blank)
    blank.database.create()  # as release 2's look-ups did
    assert "is not this deployment's" in refusal(blank)

    snapshot = Path(__file__).parents[2] / "releases/archive/revision-1.sqlite"
    shutil.copy(snapshot, tmp_path / "archive.db")
    solve(archived, "b")
    archived.archive()
    assert {"b", "lottery"} <= {*ids(archived)}
    assert "archive.db" in refusal(blank)
