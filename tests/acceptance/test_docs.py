"""The manual's examples run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import tam_pipeline
from tests.support.processes import ROOT, TAM

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_each_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_each_page():
    assert all(f"({page.relative_to(ROOT)})" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_library_page_names_each_public_name_and_method():
    text = (ROOT / "docs/reference/library.md").read_text()
    methods = [name for name in vars(tam_pipeline.Client) if not name.startswith("_")]
    assert [n for n in [*tam_pipeline.__all__, *methods] if not re.search(rf"\b{n}\b", text)] == []


@pytest.mark.parametrize("page", ["README.md", "docs/reference/library.md"])
def test_the_python_examples_run(page, working):
    program = "\n".join(blocks(ROOT / page, "python"))
    done = subprocess.run([sys.executable, "-c", program], env=working.env(), capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout


def test_the_readmes_commands_run(working, tmp_path):
    """Against a running deployment. `tam up` has its own test, and `make` is what runs this one."""
    lines = "".join(blocks(PAGES[0], "sh")).splitlines()
    commands = [line for line in lines if re.match(r"tam (?!up)", line)]
    assert len(commands) > 5
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    env = working.env()
    env["PATH"] = f"{Path(TAM[0]).parent}:{env['PATH']}"
    for command in commands:
        shell = ["bash", "-o", "pipefail", "-c", command]
        done = subprocess.run(shell, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, (command, done.stderr)


def test_the_readme_shows_the_result_that_its_round_gives(working):
    (round_,), (shown,) = blocks(PAGES[0], "json"), blocks(PAGES[0], "text")
    assert working.tam("solve", "-", "--format", "table", input=round_).stdout == shown


def test_the_page_offers_the_same_examples_as_the_checkout():
    packaged = list((Path(tam_pipeline.__file__).parent / "web/ui/examples").iterdir())
    assert len(packaged) == 3
    for path in packaged:
        assert path.read_bytes() == (ROOT / "examples" / path.name).read_bytes()
