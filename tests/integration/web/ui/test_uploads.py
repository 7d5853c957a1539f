"""Files that are dropped on the page."""

import csv
import json
import os

from playwright.sync_api import expect

from tam_pipeline.web.ui import uploads
from tests.integration.web.ui.driving import (
    button,
    card,
    choose,
    column,
    drop,
    json_lines,
)
from tests.support.http_server import problem
from tests.support.rounds import small_round

BAD = {"workers": [{"id": "w", "efort": 1}], "tasks": []}
WORKERS = "id,effort\nada,2\nbo,1\n"


def test_every_round_of_a_file_is_listed_and_in_one_csv_and_none_is_submitted_twice(page, site):
    files = {"week.jsonl": json_lines([small_round(None, mechanism="greedy-density")] * 30)}
    page.show()
    choose(page, files)
    expect(page.locator("main .note.good")).to_have_text("30 rounds accepted.")
    expect(column(page, "State")).to_have_text(["queued"] * 30)
    ids = column(page, "Round").all_inner_texts()

    with page.expect_download() as saving:
        with page.expect_response(lambda answer: answer.status == 409):
            button(page, "Download CSV of all").click()
        site.client.cancel(ids[-1])
        site.drain()
    rows = csv.DictReader(saving.value.path().read_text(encoding="utf-8-sig").splitlines())
    outcomes = [("a", ""), ("b", ""), ("big", "outcompeted")]
    assert [(row["round"], row["task"], row["reason"]) for row in rows] == [
        *((round_id, *outcome) for round_id in ids[:-1] for outcome in outcomes),
        (ids[-1], "", "cancelled"),
    ]

    page.reload()
    expect(column(page, "State")).to_have_text(["done"] * 29 + ["cancelled"])
    drop(page, files)
    expect(page.locator("main .note.good")).to_have_text("30 rounds already there.")
    expect(column(page, "Round").locator("a")).to_have_text(ids)


def test_a_mended_file_submits_only_the_rounds_that_were_refused(page):
    rounds = [small_round(None, metadata={"mended": number % 7}) for number in range(10)]
    page.show()
    choose(page, {"week.jsonl": json_lines([BAD, *rounds[1:4], BAD, *rounds[5:]])})
    expect(page.locator("main .note.warn")).to_have_text("8 rounds accepted, 2 rounds refused.")
    drop(page, {"week (1).jsonl": json_lines(rounds)})
    tally = "2 rounds accepted, 8 rounds already there."
    expect(page.locator("main .note.good")).to_have_text(tally)


def test_rounds_that_differ_in_any_field_are_not_taken_for_one_another(deployment):
    def submit(**fields):
        content = json.dumps(small_round(None) | fields).encode()
        manifest = uploads.Manifest([uploads.File("one.json", len(content))])
        return json.loads(uploads.submit_files(deployment.client._service, manifest, [content]))

    owned = [task | {"requester": "kim"} for task in small_round(None)["tasks"]]
    changes = [{}, {"seed": "1"}, {"metadata": {"a": 1}}, {"priority": "fair"}, {"tasks": owned}]
    assert len({submit(**change)["rounds"][0] for change in changes}) == len(changes)


def test_a_file_that_is_partly_refused_gets_a_warning_and_every_fault(page):
    page.show()
    choose(page, {"monday.json": json_lines([small_round("the-good-one"), *[BAD] * 59])})
    expect(page.locator("main .note.warn")).to_have_text("1 round accepted, 59 rounds refused.")
    faults = [f"monday.json, line {line}: workers[0].efort" for line in range(2, 61)]
    expect(page.locator(".refusals li")).to_contain_text(faults[:50])
    button(card(page, "Refused"), "Next").click()
    expect(page.locator(".refusals li")).to_contain_text(faults[50:])
    expect(column(page, "Round")).to_have_text(["the-good-one"])


def test_a_file_that_was_edited_after_it_was_chosen_is_not_taken_for_an_outage(
    open_page, site, tmp_path
):
    page = open_page(site.page_url)
    page.goto(f"{site.page_url}#token={site.token}")
    path = tmp_path / "round.json"
    path.write_text(json.dumps(small_round("edited")))
    page.locator("input[type=file]").wait_for(state="attached")
    page.evaluate("sessionStorage.setItem('tam-token', 'lapsed')")  # so that it is sent twice
    page.locator("input[type=file]").set_input_files(path)
    page.get_by_label("token").fill(site.token)
    page.keyboard.press("Enter")

    path.write_text(json.dumps(small_round("edited again")))
    os.utime(path, (0, 0))
    button(page, "Resume").click()
    told = "round.json was changed or moved on disk after you chose it. Drop it again."
    expect(page.locator("main .note")).to_have_text([told])


def test_reading_stops_and_says_so_when_a_file_has_too_many_refusals(deployment, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_REFUSALS", 100)
    content = json_lines([*[BAD] * 1000, small_round("never")]).encode()
    manifest = uploads.Manifest([uploads.File("bad.jsonl", len(content))])
    upload = json.loads(uploads.submit_files(deployment.client._service, manifest, [content]))
    assert 100 <= len(upload["refusals"]) < 300
    assert upload["rounds"] == []
    assert "later rounds were not submitted" in upload["warnings"][0]


def test_a_full_redis_cuts_an_upload_short_and_refuses_no_round(new_server, deploy):
    deployment = deploy(new_server().start())
    used = deployment.redis.info("memory")["used_memory"]
    deployment.redis.config_set("maxmemory", used * 5 // 4 + 2**20)
    content = json_lines([small_round(None)] * 5000).encode()
    manifest = uploads.Manifest([uploads.File("many.jsonl", len(content))])
    upload = json.loads(uploads.submit_files(deployment.client._service, manifest, [content]))
    assert "too full" in upload["interruption"]
    assert upload["refusals"] == []
    assert 0 < len(upload["rounds"]) == deployment.client.health().rounds["queued"]


def test_a_body_that_the_page_would_not_send_is_refused(site):
    short = b'{"files": [{"name": "a", "size": 9}]}\n{}'
    stray = b'{"files": [{"name": "a", "size": 0}], "tables": {"tasks": {"file": 1}}}'
    for path, body in [
        ("files", b"{}"),
        ("files", short),
        ("tables", stray),
        ("sheets", b'{"files": []}'),
        ("csv", b"[1]"),
        ("statuses", b"\xff"),
    ]:
        problem(site.post(f"/_ui/{path}", content=body), 422, "invalid-input")
