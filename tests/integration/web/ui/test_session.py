"""Signing in and out, and other sites' pages."""

import json

import pytest
from playwright.sync_api import expect

from tests.integration.web.ui.driving import button, drop, state
from tests.support.rounds import small_round


def test_a_file_dropped_while_locked_waits_for_the_token_which_signing_out_forgets(open_page, site):
    page = open_page(site.page_url)
    page.show()
    field, alert = page.get_by_label("token"), page.get_by_role("alert")
    expect(field).to_be_focused()
    drop(page, {"early.json": json.dumps(small_round("early"))})
    expect(alert).to_have_text("Sign in, and early.json will be read.")
    field.fill("wrong")
    field.press("Enter")
    expect(alert).to_contain_text("not the server's token")

    field.fill(site.token)
    field.press("Enter")
    expect(state(page)).to_have_text("queued")
    expect(page.locator(".note.bad")).to_have_count(0)
    page.reload()
    expect(page.locator("h1:visible")).to_have_text("early")

    button(page, "Sign out").click()
    expect(field).to_be_focused()
    expect(page.locator("main")).to_be_empty()
    assert page.evaluate("sessionStorage.length") == 0


@pytest.mark.parametrize("already_open", [False, True])
def test_the_printed_link_signs_in_and_leaves_no_token_in_the_address(
    open_page, site, already_open
):
    page, asked = open_page(site.url), []
    page.on("request", lambda request: asked.append(request.url.partition("#")[0]))
    if already_open:
        page.show()
        expect(page.get_by_label("token")).to_be_focused()
    page.goto(site.link)
    expect(page.locator("h1:visible")).to_have_text("Overview")
    assert page.url == f"{site.url}/#/"
    assert not [url for url in asked if site.token in url]


def test_a_page_of_another_origin_cannot_submit_through_the_browser(browser, api, site):
    """The other server, on its own port, stands in for the other site."""
    with browser.new_page() as page:
        page.goto(f"{site.url}/healthz")
        send = "([url, body]) => fetch(url, {method: 'POST', mode: 'no-cors', body}).catch(String)"
        with page.expect_request(f"{api.url}/rounds"):
            page.evaluate(send, [f"{api.url}/rounds", json.dumps(small_round("smuggled"))])
        assert api.get("/rounds/smuggled").status_code == 404

        page.goto(f"{api.url}/healthz")  # the same call, from the server's own origin
        page.evaluate(send, [f"{api.url}/rounds", json.dumps(small_round("smuggled"))])
        assert api.get("/rounds/smuggled").status_code == 200
