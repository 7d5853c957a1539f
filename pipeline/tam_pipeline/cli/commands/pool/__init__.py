"""`tam pool`."""

import click

from tam_pipeline.cli.commands.pool import assignments, tasks, terms, workers


class _InOrder(click.Group):
    """Lists its commands in the order in which one needs them."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrder,
    commands=[*terms.COMMANDS, *workers.COMMANDS, *tasks.COMMANDS, *assignments.COMMANDS],
)
def pool() -> None:
    """Keep workers and tasks in a pool, which runs rounds by itself.

    \b
    Example:
      tam pool create labels --accept-within 5m
      echo '{"id": "ada", "capacity": 2}' | tam pool add-workers labels -
      echo '{"id": "cats", "count": 100, "preferences": "*"}' | tam pool add-tasks labels -
      tam pool assignments labels --worker ada --state offered --wait 30
    """
