"""The `tam` command. Each subcommand's module is loaded only when it is called for."""

import atexit
import gc
import os
import signal
import sys
from importlib import import_module
from typing import Any

import click

from tam_pipeline.cli.output.writers import exit_status, report
from tam_pipeline.errors import PipelineError

# As `tam --help` lists them: heading, then each command and the module that holds it.
_SECTIONS = {
    "Try it": {"run": "run", "solve": "offline", "read": "read", "generate": "offline"},
    "Rounds": {
        "submit": "submit",
        "status": "status",
        "result": "rounds",
        "cancel": "rounds",
        "retry": "rounds",
        "purge": "rounds",
    },
    "Open rounds": dict.fromkeys(("open", "add", "withdraw", "close", "leftover"), "open_rounds"),
    "Pools": {"pool": "pool"},
    "Downstream": {
        "consume": "stream",
        "groups": "stream",
        "webhook": "consumers",
        "archive": "consumers",
    },
    "Audit": {"export": "rounds", "verify": "verify", "explain": "explain", "compare": "compare"},
    "Services": dict.fromkeys(("up", "worker", "flower", "serve", "token"), "services"),
}
_HOMES = {name: home for section in _SECTIONS.values() for name, home in section.items()}


class _Commands(click.Group):
    """Loads each command on demand, and turns errors into messages and exit statuses."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Runs as the whole process, most of whose time may go to starting and ending."""
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # unused, but its threads spin on import
        atexit.register(gc.freeze)  # or Python would search all that is loaded for garbage
        return super().__call__(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_HOMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _HOMES:
            return None
        members = vars(import_module(f"{__name__}.commands.{_HOMES[cmd_name]}")).values()
        return next(m for m in members if isinstance(m, click.Command) and m.name == cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _HOMES))
        for heading, names in _SECTIONS.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(heading):
                formatter.write_dl(
                    [(n.ljust(width), c.get_short_help_str(68)) for n, c in commands.items() if c]
                )

    def invoke(self, ctx: click.Context) -> Any:
        if sys.stdout is None:
            raise click.UsageError("Standard output is closed: send it to /dev/null instead.")
        try:
            return super().invoke(ctx)
        except PipelineError as error:
            report(error)
            ctx.exit(exit_status(error))
        except MemoryError:
            report(PipelineError("there is not enough memory: give it less, or allow more memory"))
            ctx.exit(1)
        except KeyboardInterrupt:
            ctx.exit(128 + signal.SIGINT)
        except BrokenPipeError:
            _drop_unwritten_output()
            ctx.exit(128 + 13)  # SIGPIPE, which Windows has no name for
        except OSError as error:  # such as a full disk under standard output
            report(PipelineError(str(error)))
            _drop_unwritten_output()
            ctx.exit(1)


def _drop_unwritten_output() -> None:
    """Python flushes once more as it exits, and would fail again, aloud."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group("tam", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tam-pipeline", prog_name="tam")
def main() -> None:
    """Truthful task assignment, on Redis and Celery.

    \b
    Example:
      tam generate --model in --rounds 3 | tam run -
    """
