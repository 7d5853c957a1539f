"""An id that is used again, with the archive in PostgreSQL."""

import contextlib

from playwright.sync_api import expect

from tests.integration.web.ui.driving import button, card, column, download, press, task
from tests.support.archiving import ArchivedDeployment
from tests.support.http_server import Server


def weekly(worker):
    return {"id": "weekly", "workers": [{"id": worker}], "tasks": [{"id": "t", "preferences": "*"}]}


def test_a_bookmark_stays_with_its_run_and_each_run_leads_to_the_others(
    open_page, shared_server, postgres, tmp_path
):
    deployment = ArchivedDeployment(shared_server, tmp_path, postgres.new_schema(), prefix="runs")
    with contextlib.closing(deployment), Server(deployment) as server:
        first = deployment.client.submit(weekly("ada"))
        deployment.move_to_archive()
        page = open_page(server.url)
        page.set_viewport_size({"width": 360, "height": 700})
        page.goto(server.link)
        page.show("weekly")
        worker, notes = page.locator(".worker .id"), page.locator("main .note")
        expect(worker).to_have_text("ada")
        bookmark = page.url
        assert bookmark.endswith(f"#weekly?run={first.run}")

        page.show("/")
        deployment.client.submit(weekly("bo"))
        server.drain()
        page.goto(bookmark)
        expect(notes).to_have_text(["This id has been used again since. Show the newest run"])
        expect(worker).to_have_text("ada")
        assert b"t,ada" in download(page, "Download CSV")[1]
        task(page, "t").click()
        expect(page.locator(".answer")).to_contain_text("ada")
        button(page, "Verify").click()
        expect(page.locator("main .note.good")).to_contain_text("verifies")

        press(page, page.get_by_role("link", name="Show the newest run"))
        expect(worker).to_have_text("bo")
        expect(notes).to_contain_text(["This id was used before."])
        runs = card(page, "Runs of this id")
        expect(column(runs, "State")).to_have_text(["done", "done"])
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        press(page, runs.get_by_role("link"))
        expect(worker).to_have_text("ada")

        page.show("weekly?run=long-gone")
        expect(page.locator("main .note.bad")).to_contain_text("long-gone")
        expect(page.get_by_role("link", name="Show the newest run")).to_be_visible()
        expect(worker).to_have_count(0)
