"""A round as CSV, against the same round as JSON."""

import csv
import json
import subprocess
from functools import partial

from benchmarks.measuring import Row, interleave, timed
from benchmarks.stacks import scratch
from tam_pipeline.market.limits import DEFAULT_LIMITS
from tam_pipeline.readers.files import read_rounds
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.reader import TableReader
from tests.support.processes import TAM, environment

TASKS = 100_000


def measure(quick):
    for model in ("nn",) if quick else ("ii", "nn"):
        with scratch() as folder:
            yield from _compare(folder, model, repeats=1 if quick else 5)


def _compare(folder, model, repeats):
    size = ["--tasks", str(TASKS), "--workers", str(TASKS), "--preferences", "3"]
    text = _tam("generate", "--model", model, "--seed", "1", *size)
    round_, path = json.loads(text), str(folder / "round.json")
    (folder / "round.json").write_bytes(text)
    tables = {
        side: _save(round_.pop(side), folder / f"{side}.csv") for side in ("workers", "tasks")
    }
    reader = TableReader(DEFAULT_LIMITS, TableOptions(), print)
    terms = {"id": "bench", "seed": "1"}
    flags = [f"--{name}={value}" for name, value in terms.items()]
    reads = (
        partial(reader.round, tables, terms),
        lambda: next(read_rounds(path, overrides=terms)),
    )
    solves = (
        partial(_tam, "solve", *flags, *(f"--{side}={each}" for side, each in tables.items())),
        partial(_tam, "solve", *flags, path),
    )
    assert reads[0]().input_sha256 == reads[1]().input_sha256
    assert solves[0]() == solves[1]()
    for step, pair in (("Reading and validating", reads), ("`tam solve`, whole process,", solves)):
        work = f"{step} {TASKS:,} tasks as CSV, model `{model}`"
        times = interleave(*map(timed, pair), repeats=repeats)
        yield Row(work, "the same round as JSON", *times, at_most=3)


def _tam(*arguments):
    return subprocess.check_output([*TAM, *arguments], env=environment())


def _save(records, path):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(records[0]))
        writer.writeheader()
        for record in records:
            if "preferences" in record:
                record["preferences"] = "; ".join(record["preferences"])
            writer.writerow(record)
    return str(path)
