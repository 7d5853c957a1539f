"""The token that is kept for a user who sets none."""

import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from tam_pipeline.cli.api_token import kept_token
from tests.support.commands import invoke


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    return tmp_path / "tam-pipeline/api-token"


def test_servers_that_start_together_agree_on_one_private_token(path):
    with ThreadPoolExecutor(8) as threads:
        tokens = set(threads.map(lambda _: kept_token(), range(8)))
    assert tokens == {path.read_text()} == {invoke("token").out.strip()}
    assert list(path.parent.iterdir()) == [path]
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_deleting_the_file_gives_a_new_token(path):
    old = kept_token()
    path.unlink()
    assert kept_token() != old


def test_the_variable_goes_first(path):
    assert invoke("token", settings={"TAM_API_TOKEN": "mine"}).out == "mine\n"
    assert not path.exists()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.chmod(0o640),
        lambda path: path.write_text("\n"),
        lambda path: path.write_bytes(b"\xff\x00"),
    ],
    ids=["shared", "empty", "damaged"],
)
def test_a_server_does_not_start_on_a_spoilt_file(path, spoil):
    kept_token()
    spoil(path)
    outcome = invoke("serve", "--port", 0)
    assert (outcome.status, "delete it to get a new one" in outcome.err) == (2, True)


def test_a_server_with_nowhere_to_keep_a_token_asks_for_one(path):
    path.parent.touch()
    outcome = invoke("serve", "--port", 0)
    assert (outcome.status, "set TAM_API_TOKEN" in outcome.err) == (2, True)
