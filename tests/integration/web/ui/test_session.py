"""Signing in and out, and other sites' pages."""

import json

from playwright.sync_api import expect

from tests.integration.web.ui.driving import button, drop, state
from tests.support.rounds import small_round


def test_a_file_dropped_while_locked_waits_for_the_token_which_signing_out_forgets(open_page, site):
    page = open_page(site.page_url)
    page.show()
    field, alert = page.get_by_label("TAM_API_TOKEN"), page.get_by_role("alert")
    expect(field).to_be_focused()
    drop(page, {"early.json": json.dumps(small_round("early"))})
    expect(alert).to_have_text("Sign in, and early.json will be submitted.")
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
