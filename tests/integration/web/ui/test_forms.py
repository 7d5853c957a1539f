"""From a form's responses to an allocation, on the page alone."""

import csv
import dataclasses
import os

import pytest
from playwright.sync_api import expect

from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.tables.options import TableOptions
from tests.integration.web.ui.driving import button, card, choose, download, drop, press, state
from tests.integration.web.ui.forms import WHEN, clubs_csv, google_form, microsoft_form
from tests.support.processes import ROOT
from tests.support.rounds import small_round

WORKERS = "id,capacity\nada,2\nbo,1\n"


@pytest.fixture
def page(page):
    """It shows an empty draft."""
    page.show("/tables")
    page.on("dialog", accept := lambda question: question.accept())
    button(page, "Start over").click()
    expect(page.locator(".files li")).to_have_count(0)
    yield page
    page.remove_listener("dialog", accept)


def add(page, *paths):
    page.locator("input[type=file]").set_input_files(paths)


def holds(page, name):
    return page.get_by_label(f"What {name} holds")


def meaning(page, heading):
    return page.get_by_label(f"What the column {heading} means")


def choice(page, label):
    return page.locator(".question").get_by_role("button", name=label)


def outline(page):
    return card(page, "The round").locator(".outline li")


def allocation(page, site):
    expect(state(page)).to_have_text("queued")
    site.drain()
    text = download(page, "Download CSV")[1].decode("utf-8-sig")
    return {row["task"]: row["worker"] for row in csv.DictReader(text.splitlines())}


def test_a_google_form_is_shown_and_asked_about_before_anything_is_submitted(page, site, tmp_path):
    site.drain()
    page.show("/")
    add(page, google_form(tmp_path))
    expect(holds(page, "Form Responses 1")).to_have_value("tasks")
    expect(page.locator(".files .sheet")).to_have_count(2)
    holds(page, "Clubs").select_option("workers")
    expect(page.locator(".question")).to_have_count(4)
    expect(meaning(page, "First choice")).to_have_value("ranking")
    expect(meaning(page, "Seats")).to_have_value("")
    expect(card(page, "Tasks: those who wish")).to_contain_text("ada@example.org")
    button(page, "Submit the round").click()
    expect(page.get_by_label("What is left to settle")).to_be_focused()
    assert "--" not in page.inner_text("main")

    for label in ("Email Address", "The first", "Leave such workers out"):
        choice(page, label).click()
    meaning(page, "Seats").select_option("capacity")
    button(page, "Undo: The first").click()
    choice(page, "The last").click()
    expect(outline(page).first).to_have_text("ada@example.org1. Art, Design · 2. Chess")
    expect(card(page, "The round")).to_contain_text("have room for 5")
    assert site.client.health().rounds["queued"] == 0

    button(page, "Submit the round").click()
    assert allocation(page, site) == {
        "ada@example.org": "Art, Design",
        "bo@example.org": "Rowing",
        "cy@example.org": "Rowing",
        "di@example.org": "Chess",
        "ed@example.org": "Chess",
    }


def test_a_microsoft_form_is_allocated_by_keyboard_on_a_phone(page, site, tmp_path):
    page.set_viewport_size({"width": 340, "height": 700})
    form = microsoft_form(tmp_path)
    add(page, form, clubs_csv(tmp_path))
    press(page, holds(page, form.name), "t")
    press(page, holds(page, "clubs.csv"), "w")
    for label in ("best first", "Seats"):
        press(page, choice(page, label))
        expect(page.get_by_label("What is left to settle")).to_be_focused()
    expect(card(page, "The round")).to_contain_text("list the tasks by number")

    press(page, meaning(page, "Name"), "Home")
    expect(meaning(page, "ID")).to_have_value("ignore")
    expect(meaning(page, "Name")).to_be_focused()
    expect(outline(page).first).to_have_text("Ada1. Art, Design · 2. Chess · 3. Rowing")
    press(page, page.get_by_label("Who goes first"), "End")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("ArrowUp")
    expect(card(page, "The round")).to_contain_text("later rows go first")
    assert page.evaluate("document.documentElement.scrollWidth") <= 340

    press(page, button(page, "Submit the round"))
    expected = {"Ada": "Chess", "Bo": "Art, Design", "Cy": "Rowing", "Di": "Chess"}
    assert allocation(page, site) == expected


def test_passing_through_a_meaning_leaves_the_other_columns_as_they_were(page):
    choose(page, {"tasks.csv": "id,note,preferences\nt,n,ada\n", "workers.csv": WORKERS})
    for passed, first in [("id", "n"), ("id-part", "t n"), ("ignore", "t")]:
        meaning(page, "note").select_option(passed)
        expect(outline(page).first.locator("b")).to_have_text(first)


def test_the_draft_outlasts_a_refusal_a_reload_and_a_file_that_was_edited(page, site, tmp_path):
    site.client.submit(small_round("taken"))
    add(page, form := google_form(tmp_path))
    holds(page, "Clubs").select_option("workers")
    for label in ("Full name", "The last", "Seats", "Leave such workers out"):
        choice(page, label).click()
    expect(outline(page)).to_have_count(5 + 3)

    google_form(tmp_path, late := [WHEN, "flo@example.org", "Flo", "Rowing"])
    os.utime(form, (0, 0))  # browsers compare the time, and only to the second
    button(page, "Submit the round").click()
    expect(page.locator(".files .note")).to_contain_text("changed or moved on disk")
    add(page, google_form(tmp_path, late, name="Clubs (Responses) (1).xlsx"))
    expect(outline(page)).to_have_count(6 + 3)
    expect(card(page, "The round")).to_contain_text("room for only 5 of 6")

    name = page.get_by_label("A name for this round")
    name.fill("taken")
    button(page, "Submit the round").click()
    expect(page.locator(".refusals")).to_contain_text("taken")
    page.reload()
    page.get_by_role("link", name="Back to the tables").click()
    expect(name).to_have_value("taken")
    expect(outline(page)).to_have_count(6 + 3)
    name.fill("clubs")
    button(page, "Submit the round").click()
    assert allocation(page, site)["Flo"] == ""
    assert site.client.status("clubs").tasks == 6


def test_a_file_that_is_too_large_to_keep_is_asked_for_after_a_reload(page, tmp_path):
    people = tmp_path / "people.csv"
    people.write_text("id,preferences\nt,ada\n" + "\n".join([" " * 1000] * 4100))
    add(page, people)
    holds(page, "people.csv").select_option("tasks")
    choice(page, "room for one task").click()
    page.reload()
    expect(page.locator(".files .note")).to_contain_text("Add it again")
    drop(page, {people.name: "id,preferences\nt,ada\n"})
    expect(outline(page)).to_have_text(["tada", "adaroom for 1"])


def test_a_name_suggests_a_table_only_by_a_whole_word(page):
    kinds = {
        "repair-tasks.csv": "tasks",
        "prototypeWorkers.csv": "workers",
        "Task types.csv": "task_types",
        "requester_tasks.csv": "tasks",
        "forbidden.csv": "",
    }
    choose(page, dict.fromkeys(kinds, "id\na\n"))
    for name, kind in kinds.items():
        expect(holds(page, name)).to_have_value(kind)


def test_a_workbook_with_the_documented_names_needs_no_answer(page, site):
    add(page, ROOT / "examples/projects.xlsx")
    expect(page.locator("main .note.good")).to_contain_text("Nothing is left to settle")


def test_the_headings_can_be_moved_and_an_encoding_named_without_a_flag(page):
    tasks = "id,preferences\nid,ranking\n佐々木,ada\n".encode("shift_jis")
    choose(page, {"workers.csv": WORKERS})
    file = {"name": "tasks.csv", "mimeType": "text/csv", "buffer": tasks}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.locator("main .note.bad")).to_contain_text("in the settings, such as shift_jis")
    assert "--" not in page.inner_text("main")
    page.get_by_text("More settings").click()
    page.get_by_label("The encoding").fill("shift_jis")
    page.keyboard.press("Enter")
    card(page, "Tasks: those who wish").get_by_label("The headings are in row").select_option("2")
    expect(outline(page).first).to_have_text("佐々木1. ada")


def test_the_settings_have_every_option_of_the_reader_and_every_mechanism(page):
    choose(page, {"workers.csv": WORKERS})
    names = set(page.locator(".settings [name]").evaluate_all("all => all.map(each => each.name)"))
    in_menus = {"column", "sheet", "header_row"}
    wanted = {field.name for field in dataclasses.fields(TableOptions)} | {"id", "priority", "seed"}
    assert names | in_menus == wanted
    offered = page.locator("[name=mechanism] option").all_text_contents()
    assert set(offered[1:]) == MECHANISMS.keys()
