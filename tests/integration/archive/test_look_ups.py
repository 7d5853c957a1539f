"""Rounds that have left Redis, through the library, the commands and HTTP."""

import asyncio
from functools import partial

import pytest

from tam_pipeline import AsyncClient, Client, Conflict, NotFound, NotReady, RoundFailed
from tam_pipeline.archive.copying import _round_rows
from tam_pipeline.archive.sql import queries
from tam_pipeline.paging import encode_cursor
from tests.support.archiving import on_sqlite
from tests.support.commands import invoke
from tests.support.http_server import Server, answer, problem
from tests.support.rounds import drain, small_round

ROSTER = {"workers": [{"id": "ada"}], "mechanism": "tam-tier"}


def ids(statuses):
    return [status.id for status in statuses]


def rows(deployment):
    return [
        deployment.sql(f"SELECT DISTINCT {column} FROM {table}")
        for column, table in (("id", "rounds"), ("round", "assignments"))
    ]


def test_the_commands_and_the_library_answer_as_they_did_from_redis(archived):
    client = archived.client
    client.submit(small_round("done"))
    client.cancel(client.submit(small_round("cancelled")).id)
    for name in ("closed", "never-closed"):
        client.open_round(ROSTER | {"id": name}, pseudonyms=True)
    client.add("closed", {"id": "a", "preferences": "*"})
    client.close_round("closed")
    client.cancel("never-closed")
    drain(archived.ledger.rounds.leases)

    def answers():
        names = ("done", "cancelled", "closed", "never-closed")
        commands = [(verb, *names) for verb in ("status", "result", "export", "cancel")]
        commands += [("verify", "--round", "closed"), ("explain", "--round", "done", "a")]
        commands += [("leftover", "closed"), ("status", "--state", "done"), ("export", "--all")]
        printed = [invoke(*command, settings=archived.settings) for command in commands]
        assert [each.status for each in printed] == [0, 1, 1, 2, 0, 0, 0, 0, 0], printed
        return printed, list(client.rounds()), client.result("done"), client.notice("closed")

    before = answers()
    archived.move_to_archive()
    assert answers() == before
    with pytest.raises(RoundFailed, match="cancelled on request"):
        client.result("cancelled")


@on_sqlite
def test_http_answers_as_it_did_from_redis(archived):
    archived.client.submit(small_round("a"))
    drain(archived.ledger.rounds.leases)
    paths = ["", "/result?wait=5", "/result?worker=w", "/export", "/explain?task=a", "/leftover"]
    paths = [*(f"/rounds/a{path}" for path in paths), "/rounds", "/rounds?state=done&prefix=a"]
    with Server(archived) as server:
        before = [answer(server.get(path)) for path in paths]
        archived.move_to_archive()
        assert [answer(server.get(path)) for path in paths] == before
        problem(server.post("/rounds/a/retry"), 409, "conflict")
        assert server.post("/rounds/a/purge").is_success
        problem(server.get("/rounds/a/result?wait=5"), 404, "not-found")


def test_an_archived_id_is_free_cannot_be_retried_and_finds_its_newest_run(archived):
    client = archived.client
    first = client.cancel(client.submit(small_round("a")).id)
    archived.move_to_archive()
    with pytest.raises(Conflict, match="only in the archive"):
        client.retry("a")

    second = client.submit(small_round("a", metadata={"n": 2}))
    assert not second.duplicate
    assert [(each.run, each.state) for each in client.rounds()] == [(second.run, "queued")]
    assert not list(client.rounds("cancelled"))
    archived.move_to_archive()
    assert [each.run for each in client.rounds()] == [client.status("a").run] == [second.run]
    assert not list(client.rounds("cancelled"))
    assert archived.sql("SELECT run FROM rounds ORDER BY number") == [(first.run,), (second.run,)]


def three_runs(archived):
    """Returns the runs of "a": an opened one and another in the archive, and one queued."""
    client = archived.client
    client.open_round(ROSTER | {"id": "a", "metadata": {"n": 0}})
    client.add("a", {"id": "first", "preferences": "*"})
    runs = [client.close_round("a").run]
    for n in (1, 2):
        archived.move_to_archive()
        runs.append(client.submit(small_round("a", metadata={"n": n})).run)
    return runs


def test_each_run_of_an_id_can_be_read_and_none_stands_for_another(archived):
    client, runs = archived.client, three_runs(archived)
    assert [status.run for status in client.runs("a")] == runs[::-1]
    for n, run in enumerate(runs[:2]):  # with no timeout, though the newest run has yet to end
        assert client.status("a", run=run).state == "done"
        assert client.result("a", run=run).metadata == {"n": n}
        assert client.export("a", run=run)["round"]["metadata"] == {"n": n}
    assert client.result("a", task="first", run=runs[0]).assignments[0].worker == "ada"
    with pytest.raises(NotReady):
        client.result("a", 0, run=runs[2])

    of_another_id = client.submit(small_round("b")).run
    archived.archive()
    assert [status.run for status in client.runs("a")] == runs[::-1]
    assert client.result("a", run=runs[2]).metadata == {"n": 2}
    for read in (client.status, client.result, client.export, partial(client.result, task="a")):
        for run in (of_another_id, "", "\0", 7):
            with pytest.raises(NotFound, match="has no run"):
                read("a", run=run)
    with pytest.raises(NotFound):
        client.runs("c")


@on_sqlite
def test_the_commands_and_the_async_client_take_a_run(archived, monkeypatch):
    runs = three_runs(archived)
    tam = partial(invoke, settings=archived.settings)
    listed = tam("status", "unknown", "a", "--runs")
    assert ([each["run"] for each in listed.records], listed.status) == (runs[::-1], 1)
    assert tam("status", "a", "--run", runs[0]).records == listed.records[2:]
    assert tam("result", "a", "--run", runs[1]).records[0]["metadata"] == {"n": 1}
    assert "notice" in tam("export", "a", "--run", runs[0]).records[0]
    for verb in ("status", "result", "export"):
        assert "has no run 'other'" in tam(verb, "a", "--run", "other").err
        assert "exactly one ID" in tam(verb, "a", "b", "--run", runs[0]).err

    async def first_result():
        async with AsyncClient(archived.url, prefix=archived.prefix) as client:
            return await client.result("a", run=(await client.runs("a"))[-1].run)

    monkeypatch.setenv("TAM_ARCHIVE_URL", archived.settings["TAM_ARCHIVE_URL"])
    assert asyncio.run(first_result()).metadata == {"n": 0}


@on_sqlite
def test_every_route_that_reads_a_round_takes_a_run(archived):
    runs = three_runs(archived)
    with Server(archived) as server:
        first = answer(server.get("/rounds/a/runs?limit=2"))
        last = answer(server.get(f"/rounds/a/runs?limit=2&after={first['next']}"))
        assert [each["run"] for each in first["rounds"] + last["rounds"]] == runs[::-1]
        assert last["next"] is None
        for path in ("/rounds", "/rounds/a/runs"):
            assert server.get(f"{path}?after={encode_cursor(2**62, 'a')}").is_success
        paths = ["?", "/result?wait=60&", "/result?task=first&", "/export?", "/explain?task=first&"]
        paths = [f"/rounds/a{path}" for path in (*paths, "/leftover?", "/notice?")]
        for path in paths + [f"/_ui/rounds/a/{part}?" for part in ("csv", "picture", "verdict")]:
            assert server.get(f"{path}run={runs[0]}").status_code == 200, path
            problem(server.get(f"{path}run=other"), 404, "not-found")
        assert answer(server.get(f"/rounds/a/result?run={runs[1]}"))["metadata"] == {"n": 1}
        assert server.post(f"/rounds/a/purge?run={runs[0]}").status_code == 422


def test_pages_list_each_round_once_while_rounds_leave_redis(archived, monkeypatch):
    monkeypatch.setattr(queries, "_MAX_SORTED", 2)  # so that "b" is a common prefix, and "b_" rare
    client, page = archived.client, archived.service.rounds.page
    client.open_round(ROSTER | {"id": "b-open"})  # older than those that are only archived
    client.submit_many(map(small_round, ["a1", "B1", "b1", "b_", "a2"]))
    archived.move_to_archive()
    client.submit_many(map(small_round, ["b2", "a3", "b3"]))
    client.cancel("a3")
    archived.archive()  # these three are in both places
    everything = list(client.rounds())
    assert ids(everything[-1:]) == ["b-open"]
    assert sorted(ids(everything[:3])) == ["a3", "b2", "b3"]
    assert len(everything) == len(set(ids(everything))) == 9
    assert ids(client.rounds("cancelled")) == ["a3"]
    assert sorted(ids(client.rounds("done", prefix="b"))) == ["b1", "b2", "b3", "b_"]
    assert ids(client.rounds(prefix="b_")) == ["b_"]
    assert [ids(client.rounds(state, prefix="B")) for state in ("done", "failed")] == [["B1"], []]

    pages = [page(None, "", 2)]
    archived.expire()
    while pages[-1].next:
        pages.append(page(None, "", 2, pages[-1].next))
    assert [status for each in pages for status in each.items] == everything


def test_a_purge_erases_every_run_and_frees_the_id(archived):
    client = archived.client
    for _ in range(2):
        client.submit_many(map(small_round, "ab"))
        archived.move_to_archive()
    client.submit(small_round("a"))
    with pytest.raises(Conflict, match="is queued"):
        client.purge("a")
    drain(archived.ledger.rounds.leases)

    client.purge("a")
    assert rows(archived) == [[("b",)]] * 2
    client.purge("b")
    assert rows(archived) == [[], []]
    with pytest.raises(NotFound):
        client.purge("b")

    run = client.submit(small_round("a")).run
    archived.move_to_archive()
    assert archived.sql("SELECT run FROM rounds") == [(run,)]
    assert client.status("a").run == run


def test_an_archiver_that_read_a_round_before_its_purge_cannot_bring_it_back(archived):
    archived.client.submit(small_round("a"))
    drain(archived.ledger.rounds.leases)
    in_hand = _round_rows(archived.service.rounds.stored("a"))
    archived.client.purge("a")
    archived.archive()
    archived.service._archive.open().store.add_rounds([in_hand])
    assert rows(archived) == [[], []]


@on_sqlite
def test_a_purge_from_a_process_with_no_archive_reaches_it_through_the_archiver(archived):
    archived.client.submit(small_round("a"))
    archived.archive()
    with Client(archived.url, prefix=archived.prefix) as unaware:
        unaware.purge("a")
    assert not list(archived.client.rounds())
    with pytest.raises(NotFound):
        archived.client.export("a")
    archived.archive()
    assert rows(archived) == [[], []]


@on_sqlite
def test_a_purge_that_cannot_see_the_archive_says_that_it_erases_from_there(archived):
    archived.client.submit(small_round("a"))
    archived.move_to_archive()
    unaware = Client(archived.url, prefix=archived.prefix)
    with unaware, pytest.raises(NotFound, match="an archiver will erase it"):
        unaware.purge("a")
    archived.archive()
    assert rows(archived) == [[], []]
