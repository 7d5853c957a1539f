"""`tam run` and its kin as whole processes: results, and what they leave behind."""

import contextlib
import json
import os
import pty
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from benchmarks.stacks import paper_rounds, write_lines
from tests.support.commands import invoke
from tests.support.processes import TAM, environment, is_gone, wait_until
from tests.support.rounds import small_round

PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)


@contextlib.contextmanager
def running(*arguments, env=None, cwd=None):
    command = [*TAM, *arguments]
    with subprocess.Popen(command, env=env or environment(), cwd=cwd, **PIPES) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def foreign_project(tmp_path_factory):
    """Returns a folder whose package has the name of one that Celery imports."""
    folder = tmp_path_factory.mktemp("project")
    (folder / "packaging").mkdir()
    (folder / "packaging/__init__.py").write_text("raise SystemExit('shadowed')")
    return folder


def send(process, round_):
    process.stdin.write(json.dumps(round_).encode() + b"\n")
    process.stdin.flush()


def test_the_public_rounds_give_their_known_totals_through_a_private_stack():
    if "TAM_PUBLIC_DATA" not in os.environ:
        pytest.skip("TAM_PUBLIC_DATA does not name a folder of public rounds")
    data = Path(os.environ["TAM_PUBLIC_DATA"])
    answers = json.loads((data / "answers.json").read_text())
    paths = [data / "rounds" / f"{name}.json" for name in answers]
    output = subprocess.check_output([*TAM, "run", *paths], env=environment())

    for answer, result in zip(answers.values(), map(json.loads, output.splitlines()), strict=True):
        assert result["mechanism"] == answer["auto"]
        ran = result["audit"]["branch"] or result["mechanism"]
        assert result["total_value"] == answer["total_value"][ran]


@pytest.mark.parametrize("ending", ["end of input", "Ctrl-C", "closed pipe", "SIGKILL"])
def test_however_run_ends_it_is_quiet_and_leaves_nothing(ending, tmp_path, foreign_project):
    env = environment(TMPDIR=tmp_path, DJANGO_SETTINGS_MODULE="no.such.module")
    with running("run", "-", env=env, cwd=foreign_project) as run:
        send(run, small_round("a", seed=1))
        solved = invoke("solve", "-", input=[small_round("a", seed=1)])
        assert run.stdout.readline().decode() == solved.out
        stack = psutil.Process(run.pid).children(recursive=True)
        assert {"redis-server", "valkey-server"} & {process.name() for process in stack}

        if ending == "end of input":
            run.stdin.close()
        elif ending == "closed pipe":
            run.stdout.close()
            send(run, small_round("b"))
        else:
            run.send_signal(signal.SIGINT if ending == "Ctrl-C" else signal.SIGKILL)

        statuses = {"end of input": 0, "Ctrl-C": 130, "closed pipe": 141, "SIGKILL": -9}
        assert (run.wait(), run.stderr.read()) == (statuses[ending], b"")
    wait_until(lambda: all(map(is_gone, stack)), "the private stack to end")
    assert list(tmp_path.iterdir()) == []


def test_a_closed_standard_output_is_refused_in_words():
    command = ["sh", "-c", '"$0" generate --model ii >&-', *TAM]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Standard output is closed" in done.stderr


def test_ten_thousand_rounds_give_ten_thousand_results_in_order(working, tmp_path):
    sizes = ("--rounds", 10_000, "--tasks", 10, "--workers", 10)
    rounds = invoke("generate", "--model", "nn", *sizes)
    done = working.tam("submit", "-", "--wait", input=rounds.out)
    assert (done.returncode, done.stderr) == (0, "")
    results = map(json.loads, done.stdout.splitlines())
    assert [result["id"] for result in results] == [round_["id"] for round_ in rounds.records]


def test_a_producer_that_is_killed_and_run_again_adds_only_what_is_missing(deployment, tmp_path):
    rounds = list(paper_rounds(300))
    with running("submit", "-", env=deployment.env()) as producer:
        for round_ in rounds[:100]:
            send(producer, round_)
        receipts = [json.loads(producer.stdout.readline()) for _ in range(100)]

    again = invoke("submit", write_lines(tmp_path / "all", rounds), settings=deployment.settings)
    assert again.records[:100] == [receipt | {"duplicate": True} for receipt in receipts]
    assert [receipt["duplicate"] for receipt in again.records[100:]] == [False] * 200


def test_a_password_on_the_command_line_leaves_the_process_title(new_server):
    server = new_server(requirepass="hunter2", login={"password": "hunter2"}).start()
    url = server.url.replace("//", "//:hunter2@")
    with running("submit", "-", "--redis-url", url) as producer:
        send(producer, small_round("a"))
        assert json.loads(producer.stdout.readline())["state"] == "queued"
        assert "hunter2" not in " ".join(psutil.Process(producer.pid).cmdline())


def test_a_wait_on_a_terminal_shows_progress_and_says_that_no_one_is_working(deployment):
    deployment.client.submit(small_round("a"))
    screen, terminal = pty.openpty()
    # Opening the terminal in a new session makes it the command's own.
    command = ["sh", "-c", 'exec "$@" <>"$0" >&0 2>&0', os.ttyname(terminal), *TAM]
    waiter = deployment.start([*command, "result", "a", "--wait"], TERM="xterm")
    with os.fdopen(screen, "rb", buffering=0) as shown, os.fdopen(terminal, "rb"):
        text = b""
        while b"Still waiting" not in text:
            text += shown.read(1000)
        waiter.popen.send_signal(signal.SIGINT)
        assert waiter.popen.wait() == 130
    assert b"Waiting for results (" in text
    assert b"no Celery worker" in text
