"""What an operator does to the page, and where they look."""

import json

from playwright.sync_api import expect

from tam_pipeline.ledger.values import new_token

PREFIX = "/tam/"  # as in the guide to proxies


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def card(page, title):
    return page.locator(".card", has=page.get_by_role("heading", name=title, exact=True))


def column(within, heading):
    return within.locator(f'td[data-label="{heading}"]')


def task(page, task_id):
    return page.locator(f"button[data-task={json.dumps(task_id)}]")


def state(page):
    return page.locator(".heading .badge")


def json_lines(rounds):
    return "".join(f"{json.dumps(round_)}\n" for round_ in rounds)


def choose(page, files):
    """`files` maps each name to its text."""
    chosen = [{"name": n, "mimeType": "text/plain", "buffer": t.encode()} for n, t in files.items()]
    expect(page.locator("main h1")).not_to_have_text("Upload")  # the view between tests
    page.locator("input[type=file]").set_input_files(chosen)


def drop(page, files):
    page.evaluate(
        """files => {
            const dataTransfer = new DataTransfer();
            for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
            document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
        }""",
        list(files.items()),
    )


def download(page, label):
    """Returns the file's name and bytes."""
    with page.expect_download() as saving:
        button(page, label).click()
    return saving.value.suggested_filename, saving.value.path().read_bytes()


def press(page, target, key="Enter"):
    """Reaches the target with the Tab key alone, and presses a key there."""
    target.wait_for()
    handle = target.element_handle()
    for _ in range(150):
        if handle.evaluate("element => element === document.activeElement"):
            return page.keyboard.press(key)
        page.keyboard.press("Tab")
    raise AssertionError(f"the Tab key never reaches {target}")


def look_again(page):
    """Brings the next refresh forward, as coming back to the tab does."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def submit_and_fail(site, round_, cause):
    site.drain()
    site.client.submit(round_)
    leases = site.deployment.ledger.rounds.leases
    leases.claim(token := new_token(), "celery@unlucky")
    leases.fail(token, round_["id"], cause)
    leases.release(token)


def solve(site, *rounds):
    site.client.submit_many(rounds)
    site.drain()
