"""Whole processes: `tam solve` on a huge file, and the start-up of `tam submit`."""

import json
import os
import subprocess
import sys
import time
from functools import partial

from benchmarks.measuring import Row, interleave, timed
from benchmarks.stacks import fresh_deployment, paper_rounds, scratch, write_lines
from tests.support.processes import TAM, environment

# A child's peak memory starts from its parent's, so a small process stands between.
_PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[2:], stdout=open(sys.argv[1], "wb"), check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_PEAK_UNITS_PER_MB = 1e6 if sys.platform == "darwin" else 1e6 / 1024


def measure(quick):
    yield from _solve(tasks=100_000 if quick else 1_000_000, repeats=1 if quick else 3)
    yield _submit(repeats=5 if quick else 21)


def _solve(tasks, repeats):
    for model in ("ii", "in", "nn"):
        with scratch() as folder:
            path, result = folder / "round.json", folder / "result.json"
            size = ["--tasks", str(tasks), "--workers", str(tasks), "--preferences", "3"]
            _run([*TAM, "generate", "--model", model, "--seed", "1", *size], path, [])
            load = [sys.executable, "-c", f"import json; json.load(open({str(path)!r}))"]
            our_peaks, their_peaks = [], []
            ours, theirs = interleave(
                partial(_run, [*TAM, "solve", path], result, our_peaks),
                partial(_run, load, os.devnull, their_peaks),
                repeats=repeats,
            )
            answer = json.loads(result.read_bytes())
            assert len(answer["assignments"]) + len(answer["unassigned"]) == tasks
        work = f"`tam solve`, {tasks:,} tasks, `{answer['mechanism']}`, whole process"
        yield Row(work, "`json.load` of the file", ours, theirs, at_most=3)
        peaks = max(our_peaks), max(their_peaks)
        yield Row(work, "`json.load` of the file", *peaks, unit="MB", at_most=2)


def _run(command, output, peaks):
    start = time.perf_counter()
    watched = [sys.executable, "-S", "-c", _PEAK_OF_CHILD, output, *command]
    peaks.append(int(subprocess.check_output(watched, env=environment())) / _PEAK_UNITS_PER_MB)
    return time.perf_counter() - start


def _submit(repeats):
    with fresh_deployment() as deployment:
        folder, run = deployment.folder, partial(subprocess.check_output, env=deployment.env())
        paths = [write_lines(folder / r["id"], [r]) for r in paper_rounds(repeats)]
        ours, theirs = interleave(
            timed(lambda: run([*TAM, "submit", paths.pop()])),
            timed(lambda: run([sys.executable, "-c", "import click, pydantic, redis"])),
            repeats=repeats,
        )
        assert deployment.client.health().rounds["queued"] == repeats
    work = "`tam submit` of one small round, whole process"
    return Row(work, "importing click, pydantic and redis", ours, theirs, at_most=2.5)
