"""What any release stored in Redis still opens, finishes and verifies. Never edit a snapshot."""

import shutil

import pytest

from tests.releases.freeze_redis import SNAPSHOTS, kinds_of
from tests.support.commands import invoke

FORMATS = sorted(int(path.stem.removeprefix("format-")) for path in SNAPSHOTS.glob("*.rdb"))


@pytest.mark.parametrize("format_", FORMATS)
def test_a_server_saved_in_mid_work_carries_on(format_, new_server, deploy):
    server = new_server()
    shutil.copy(SNAPSHOTS / f"format-{format_}.rdb", server.folder / "dump.rdb")
    deployment = deploy(server.start(), TAM_RETENTION="36500d")
    client = deployment.client
    done = [kind | {"id": f"done-{kind['id']}"} for kind in kinds_of(format_)]
    counts = {"open": 1, "running": 1, "failed": 0, "cancelled": 1}
    assert client.health().rounds == counts | {"queued": len(done), "done": len(done)}
    assert all(receipt.duplicate for receipt in client.submit_many(done))

    alias = client.notice("open")["workers"][0]["id"]
    client.add_many("open", [{"id": "late", "ranking": [alias]}, {"id": "no", "preferences": "*"}])
    client.withdraw("open", "no")
    client.close_round("open")
    client.retry("cancelled")
    deployment.start_celery_worker()
    rounds = 2 * len(done) + 3
    entries = list(client.consume("billing", count=rounds + 1))

    ended = [*(round_["id"] for round_ in done), "cancelled"]
    assert [entry.id for entry in entries[: len(ended)]] == ended
    assert len({entry.id for entry in entries if entry.result}) == rounds
    assert client.result("open").assignments[0].task == "early"
    exports = invoke("export", "--all", settings=deployment.settings)
    assert len(exports.records) == rounds
    assert invoke("verify", "-", input=exports.out).status == 0
    assert deployment.redis.hget("tam:stats", "reserved") == b"0"
