"""What the page says while Redis or the HTTP server is away, and afterwards."""

import re
import signal

from playwright.sync_api import expect

from tests.integration.web.ui.driving import button, choose, json_lines, look_again, state
from tests.support.http_server import Server
from tests.support.processes import wait_until
from tests.support.rounds import small_round

ROUNDS = 5000


def test_an_upload_that_redis_cuts_short_says_how_many_got_in_and_resumes(
    open_page, new_server, deploy
):
    deployment = deploy(new_server(appendonly="yes", appendfsync="always").start())

    def stored():
        return deployment.client.health().rounds["queued"]

    with Server(deployment, "--no-token") as server:
        page = open_page(f"{server.url}/")
        page.show()
        choose(page, {"many.jsonl": json_lines([small_round(None)] * ROUNDS)})
        wait_until(lambda: stored() > 300)
        deployment.server.kill()
        report = page.locator("main .note.warn")
        expect(report).to_contain_text("Press Resume")
        expect(page.locator("#condition")).to_have_text("Redis is away")

        deployment.server.start()
        look_again(page)
        expect(page.locator("main .note.good")).to_have_text("The outage is over.")
        expect(page.locator("body")).not_to_contain_text("unreachable")
        told = int(re.search(r"([\d,]+) rounds got in", report.inner_text())[1].replace(",", ""))
        before = stored()
        assert 0 < told <= before <= told + 128 < ROUNDS

        button(page, "Resume").click()
        tally = f"{ROUNDS - before:,} rounds accepted, {before:,} rounds already there."
        expect(page.locator("main .note.good")).to_have_text(tally)
        assert stored() == ROUNDS


def test_a_frozen_server_is_said_to_give_no_answer_until_it_thaws(page, site):
    site.client.submit(small_round("frozen"))
    page.show("frozen")
    expect(state(page)).to_have_text("queued")
    site.process.signal_all(signal.SIGSTOP)
    try:
        look_again(page)
        expect(page.locator("#condition")).to_have_text("No answer")
        expect(page.locator(".note:visible", has_text="no answer")).to_have_count(1)
    finally:
        site.process.signal_all(signal.SIGCONT)
    site.drain()
    look_again(page)
    expect(state(page)).to_have_text("done")
    expect(page.locator("body")).not_to_contain_text(re.compile("no answer", re.IGNORECASE))
