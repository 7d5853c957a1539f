"""The manual's queries and its receiver run, and its tables and message are the real ones."""

import contextlib
import json
import re
import sqlite3
import sys

from tam_pipeline.archive.sql import schema
from tam_pipeline.webhooks.endpoint import Endpoint
from tam_pipeline.webhooks.messages import message_body
from tam_pipeline.webhooks.sender import Sender
from tests.acceptance.test_docs import blocks
from tests.support.archiving import running
from tests.support.pools import ManualPool
from tests.support.processes import ROOT, free_port, wait_until
from tests.support.receiver import SECRET
from tests.support.rounds import small_round

DOCS = ROOT / "docs"


def test_the_queries_give_what_their_headings_say(archived):
    workers = [{"id": "ada", "effort": 2, "capacity": 2}, {"id": "bo", "effort": 1, "capacity": 1}]
    ours = {"id": "cats", "requester": "acme", "count": 2, "preferences": ["ada"]}
    theirs = {"id": "essay", "requester": "kim", "preferences": ["bo"]}
    round_ = {"id": "monday", "mechanism": "tam-tier", "workers": workers, "tasks": [ours, theirs]}
    archived.client.submit(round_)
    archived.archive()
    pool = ManualPool(archived)
    pool.add_workers(workers)
    pool.add_task(ours | {"id": "dogs"})
    done, declined = pool.offers()
    pool.complete(done)
    pool.decline(declined)
    archived.archive()

    queries = blocks(DOCS / "how-to/query-the-archive.md", "sql")
    history, results, _, _, totals = map(archived.sql, queries)
    assert [row[1:] for row in history] == [
        (done.round, "dogs", 1, 2, "labels", "completed"),
        (done.round, "dogs", 2, 2, "labels", "declined"),
        ("monday", "cats", 1, 2, None, None),
        ("monday", "cats", 2, 2, None, None),
    ]
    assert results == [
        ("monday", "cats", 1, "ada", 2),
        ("monday", "cats", 2, "ada", 2),
        (done.round, "dogs", 1, "ada", 2),
    ]
    assert totals == [("tam-tier", "ada", 2, 4), ("tam-tier", "bo", 1, 1)]


def test_the_queries_of_labels_and_of_payroll_count_the_right_work(archived):
    pool = ManualPool(archived)
    pool.add_workers({"id": name, "capacity": 4} for name in ("ada", "bo"))
    pool.add_task({"id": "pets", "count": 4, "overlap": 2, "preferences": "*"})
    offer = {(each.item, each.worker): each for each in pool.offers()}
    for place in ((1, "ada"), (1, "bo"), (2, "ada")):
        pool.approve(pool.complete(offer[place], {"label": "cat", "note": "\0"}))
    pool.reject(pool.complete(offer[2, "bo"], {"label": "fish"}))
    pool.complete(offer[3, "ada"], {"label": "dog"})
    pool.complete(offer[3, "bo"], "dog")
    pool.approve(pool.complete(offer[4, "ada"]))
    archived.archive()
    with archived.database.writing() as connection:
        for day, items in (("03-15", "< 4"), ("04-15", "= 4")):
            change = f"SET changed_at = '2026-{day} 12:00:00.000000' WHERE item {items}"
            connection.exec_driver_sql(f"UPDATE assignments {change}")

    page = DOCS / "how-to/query-the-archive.md"
    labels, payroll = blocks(page, "sql")[2:4]
    assert archived.sql(labels) == [
        ("pets/1", "ada", "cat"),
        ("pets/1", "bo", "cat"),
        ("pets/2", "ada", "cat"),
        ("pets/3", "ada", "dog"),
    ]
    (whole_answer,) = re.findall(r"`(json\(.*?)`", page.read_text())
    bare_labels = labels.replace("json(answer) ->> 'label'", whole_answer)
    assert ("pets/3", "bo", "dog") in archived.sql(bare_labels)
    assert archived.sql(payroll) == [("ada", 2, 2), ("bo", 1, 1)]


def test_the_reference_has_each_table_with_its_columns():
    documented = {}
    for section in (DOCS / "reference/archive.md").read_text().split("\n### ")[1:]:
        first_cells = re.findall(r"^\|(.*?)\|", section, re.MULTILINE)
        documented[section.split("`")[1]] = set(re.findall(r"`(\w+)`", "".join(first_cells)))
    assert documented == {name: {*table.c.keys()} for name, table in schema.tables.tables.items()}


def test_the_reference_shows_a_real_message(deployment):
    deployment.client.cancel(deployment.client.submit(small_round("monday")).id)
    (entry,) = deployment.client._service.stream.consumer("hooks").read(1)
    real = json.loads(message_body(entry))
    (shown,) = map(json.loads, blocks(DOCS / "reference/webhooks.md", "json"))
    shown["data"] |= {"entry_id": entry.entry_id, "run": entry.fields["run"]}
    assert shown | {"timestamp": real["timestamp"]} == real


def test_the_receiver_stores_a_message_once_however_often_it_comes(deployment, monkeypatch):
    (program,) = blocks(DOCS / "how-to/receive-webhooks.md", "python")
    (deployment.folder / "receiver.py").write_text(program)
    monkeypatch.chdir(deployment.folder)
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", "receiver:app", "--port", port]
    server = deployment.start(command, TAM_WEBHOOK_SECRET=SECRET)
    deployment.client.cancel(deployment.client.submit(small_round("monday")).id)
    wait_until(lambda: "Uvicorn running" in server.log, "the receiver")

    def sender(group):
        consumer = deployment.client._service.stream.consumer(group)
        endpoint = Endpoint(f"http://127.0.0.1:{port}/tam", SECRET)
        return running(Sender(consumer, endpoint, concurrency=1, give_up_after=60))

    with sender("one"), sender("another"):
        wait_until(lambda: server.log.count("204 No Content") == 2, "both messages")
    with contextlib.closing(sqlite3.connect("inbox.db")) as inbox:
        assert inbox.execute("SELECT type FROM messages").fetchall() == [("round.cancelled",)]
