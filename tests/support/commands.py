"""`tam` in this process, for tests in which a process of its own is not the point."""

import json
from typing import NamedTuple

from click.testing import CliRunner

from tam_pipeline.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


def invoke(*arguments, input=None, settings=None):
    """`input` is text, or a list of values to give as JSON Lines."""
    if isinstance(input, list):
        input = "".join(json.dumps(value) + "\n" for value in input)
    done = CliRunner(catch_exceptions=False).invoke(main, map(str, arguments), input, settings)
    return Outcome(done.exit_code, done.stdout, done.stderr)
