"""Arguments and options that several commands share."""

from collections.abc import Sequence
from typing import Any

import click

from tam_pipeline.errors import InvalidInput
from tam_pipeline.settings import read_duration


class _Name(click.ParamType[str]):
    """The name of something in Redis, which is always UTF-8. A command line need not be."""

    name = "text"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return str(value).encode().decode()
        except UnicodeError:
            self.fail(f"{value!a} is not UTF-8 text.", param, ctx)


class _Seconds(click.ParamType[float]):
    """A length of time."""

    name = "seconds"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        seconds: float = click.FLOAT.convert(value, param, ctx)
        if not seconds >= 0:  # unlike click.FloatRange, this refuses NaN
            self.fail(f"{value} is not a number of seconds, at least 0.", param, ctx)
        return seconds


class _Duration(click.ParamType[float]):
    """A length of time above 0, which may have a unit, as the settings take it."""

    name = "duration"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return read_duration("it", str(value))
        except InvalidInput as error:
            self.fail(f"{error}.", param, ctx)


NAME = _Name()
DURATION = _Duration()
SECONDS = _Seconds()
PORT = click.IntRange(1, 65535)

id_argument = click.argument("round_id", metavar="ID", type=NAME)
ids_argument = click.argument("round_ids", metavar="ID...", nargs=-1, required=True, type=NAME)
pool_argument = click.argument("pool", type=NAME)
files_argument = click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False)
)
optional_ids_argument = click.argument("round_ids", metavar="[ID]...", nargs=-1, type=NAME)

run_option = click.option(
    "--run", type=NAME, metavar="RUN", help="One of the id's runs, in place of the newest."
)

timeout_option = click.option(
    "--timeout",
    type=SECONDS,
    help="Wait for results no longer than this, then exit with 3. The rounds carry on.",
)

# So that a script can pass `--format json` to any command, even one that has no other form.
json_only_option = click.option(
    "--format", type=click.Choice(["json"]), hidden=True, expose_value=False
)


def check_run(run: str | None, round_ids: Sequence[str]) -> None:
    if run is not None and len(round_ids) != 1:
        raise click.UsageError("Give exactly one ID with --run.")
