"""What the page says while Redis or the HTTP server is away, and afterwards."""

import contextlib
import re
import signal
import threading

from playwright.sync_api import expect

from tests.integration.web.ui.driving import button, choose, json_lines, look_again, state
from tests.support.http_server import Server
from tests.support.proxy import LossyProxy
from tests.support.rounds import small_round

ROUNDS = 1000


def test_an_upload_that_redis_cuts_short_says_how_many_got_in_and_resumes(
    open_page, new_server, deploy
):
    redis = new_server(appendonly="yes", appendfsync="always").start()
    proxy = LossyProxy(redis.port)
    deployment = deploy(redis, url=proxy.url)

    def stored():
        return redis.redis.zcard(f"{deployment.prefix}:state:queued")

    def kill_once_some_are_in(_command):
        """The proxy calls it before it passes a command on, so the upload cannot end first."""
        with killing:
            if proxy.should_drop is kill_once_some_are_in and stored() > 150:
                proxy.should_drop = lambda _: False
                redis.kill()

    killing, proxy.should_drop = threading.Lock(), kill_once_some_are_in
    with contextlib.closing(proxy), Server(deployment, "--no-token") as server:
        page = open_page(f"{server.url}/")
        page.show()
        choose(page, {"many.jsonl": json_lines([small_round(None)] * ROUNDS)})
        report = page.locator("main .note.warn")
        expect(report).to_contain_text("Press Resume")
        expect(page.locator("#condition")).to_have_text("Redis is away")

        redis.start()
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


def test_a_frozen_server_is_said_to_give_no_answer_until_it_thaws(clocked_page, site):
    page = clocked_page
    site.client.submit(small_round("frozen"))
    page.show("frozen")
    expect(state(page)).to_have_text("queued")
    site.process.signal_all(signal.SIGSTOP)
    try:
        look_again(page)
        page.clock.fast_forward(5000)
        expect(page.locator("#condition")).to_have_text("No answer")
        expect(page.locator(".note:visible", has_text="no answer")).to_have_count(1)
    finally:
        site.process.signal_all(signal.SIGCONT)
    site.drain()
    look_again(page)
    expect(state(page)).to_have_text("done")
    expect(page.locator("body")).not_to_contain_text(re.compile("no answer", re.IGNORECASE))
