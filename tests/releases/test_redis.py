"""What any release stored in Redis still opens, finishes and verifies. Never edit a snapshot."""

import shutil

import pytest

from tests.releases.freeze_redis import SNAPSHOTS
from tests.support.commands import invoke
from tests.support.rounds import small_round

FORMATS = sorted(int(path.stem.removeprefix("format-")) for path in SNAPSHOTS.glob("*.rdb"))


@pytest.mark.parametrize("format_", FORMATS)
def test_a_server_saved_in_mid_work_carries_on(format_, new_server, deploy):
    server = new_server()
    shutil.copy(SNAPSHOTS / f"format-{format_}.rdb", server.folder / "dump.rdb")
    deployment = deploy(server.start(), TAM_RETENTION="36500d")
    client = deployment.client
    counts = {"open": 1, "queued": 2, "running": 1, "done": 2, "failed": 0, "cancelled": 1}
    assert client.health().rounds == counts
    assert client.submit(small_round("done-nn", metadata={"é": [1]})).duplicate

    client.add("open", {"id": "late", "preferences": [client.notice("open")["workers"][0]["id"]]})
    client.close_round("open")
    client.retry("cancelled")
    deployment.start_celery_worker()
    entries = list(client.consume("billing", count=8))

    assert [entry.id for entry in entries[:3]] == ["done-nn", "done-in", "cancelled"]
    assert len({entry.id for entry in entries if entry.result}) == 7
    assert client.result("open").assignments[0].task == "early"
    exports = invoke("export", "--all", settings=deployment.settings)
    assert len(exports.records) == 7
    assert invoke("verify", "-", input=exports.out).status == 0
