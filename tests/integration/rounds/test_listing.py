"""Lists of rounds: their order and their cost."""

import random

import pytest

from tam_pipeline import InvalidInput
from tam_pipeline.paging import encode_cursor, every
from tests.support.rounds import drain

EMPTY = {"workers": [], "tasks": []}


def submit(deployment, round_ids):
    deployment.client.submit_many({"id": round_id} | EMPTY for round_id in round_ids)


def listed(deployment, state=None, prefix="", limit=300):
    page = deployment.client._service.rounds.page
    return [status.id for status in every(lambda after: page(state, prefix, limit, after))]


def test_every_state_and_prefix_is_listed_newest_first(deployment):
    draw = random.Random(1)
    ids = [f"{draw.choice(['a', 'a.', 'ab', 'B'])}{i}" for i in draw.sample(range(1300), 1300)]
    submit(deployment, ids[:700])
    drain(deployment.ledger.rounds.leases)
    submit(deployment, ids[700:])
    states = dict.fromkeys(ids[:700], "done") | dict.fromkeys(ids[700:], "queued")
    for round_id in draw.sample(ids[700:], 40):
        states[round_id] = deployment.client.cancel(round_id).state

    for state in (None, "done", "queued", "cancelled", "open"):
        for prefix in ("", "a", "a.", "ab1", ids[3], "b", "a*", f"{ids[3]} "):
            wanted = [i for i in ids if i.startswith(prefix) and state in (None, states[i])]
            assert listed(deployment, state, prefix) == wanted[::-1], (state, prefix)
    assert deployment.redis.zcard(f"{deployment.prefix}:blocks") == 3


def test_paging_misses_and_repeats_nothing_while_rounds_arrive_and_change_state(deployment):
    submit(deployment, "abcdef")
    page = deployment.client._service.rounds.page
    first = page(None, "", 2)
    deployment.client.cancel("b")
    submit(deployment, "gh")
    drain(deployment.ledger.rounds.leases)
    deployment.client.purge("e")  # the round at the cursor
    second = page(None, "", 4, first.next)
    assert [status.id for status in first.items + second.items] == list("fedcba")
    assert second.next is None


def test_a_round_whose_record_was_evicted_is_left_out(deployment):
    submit(deployment, "abc")
    deployment.redis.delete(f"{deployment.prefix}:round:b")
    assert listed(deployment) == ["c", "a"]


def test_a_page_reads_only_the_records_that_it_returns(new_server, deploy):
    deployment = deploy(new_server().start())
    submit(deployment, [*(f"old-{i}" for i in range(20)), *(f"new-{i}" for i in range(2000))])
    deployment.redis.config_resetstat()
    assert len(listed(deployment, prefix="old")) == 20
    assert sum(stats["calls"] for stats in deployment.redis.info("commandstats").values()) < 100


@pytest.mark.parametrize("cursor", ["", "x", "é", encode_cursor("a", "b"), encode_cursor(1)])
def test_a_cursor_that_no_page_gave_is_refused(deployment, cursor):
    with pytest.raises(InvalidInput, match="not a cursor"):
        deployment.client._service.rounds.page(None, "", 1, cursor)
