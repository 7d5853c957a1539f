"""The commands that need no Redis: `tam solve` and `tam generate`."""

from typing import cast, get_args

import click
import msgspec

from tam_pipeline.cli.batch import BatchRun
from tam_pipeline.cli.inputs import RoundSource, round_inputs
from tam_pipeline.cli.options import json_only_option
from tam_pipeline.cli.output.writers import Form, ResultWriter, format_option, write_json
from tam_pipeline.market.catalog import Model
from tam_pipeline.market.seeds import draw_seed
from tam_pipeline.settings import read_limits

_COUNT = click.IntRange(min=0)
_FROM_ONE = click.IntRange(1, 10**9)
_USUAL_PREFERENCES = 3


@click.command()
@round_inputs
@format_option
def solve(source: RoundSource, form: Form) -> None:
    """Solve rounds here, with no Redis and no Celery.

    The results are those that the pipeline gives, byte for byte.

    \b
    Examples:
      tam solve round.json
      tam solve --workers people.csv --tasks jobs.csv --mechanism tam-tier
    """
    with BatchRun("Solving rounds") as run, ResultWriter(form) as writer:
        from tam_pipeline.solving import solve_round

        run.each((solve_round(round_).json for round_ in run.sift(source)), writer.write)


@click.command(context_settings={"show_default": True})
@click.option(
    "--model",
    required=True,
    type=click.Choice([model.lower() for model in get_args(Model)], case_sensitive=False),
    help="ii: all alike. in: efforts and difficulties. nn: capacities and workloads too.",
)
@click.option("--rounds", type=_COUNT, default=1, metavar="N", help="How many rounds.")
@click.option("--tasks", type=_COUNT, default=100, metavar="N", help="Tasks in each round.")
@click.option("--workers", type=_COUNT, default=100, metavar="N", help="Workers in each round.")
@click.option(
    "--preferences",
    type=_COUNT,
    metavar="N",
    help=f"Workers that each task accepts.  [default: {_USUAL_PREFERENCES}]",
)
@click.option("--count", type=_FROM_ONE, metavar="N", help="Make each task a batch of N items.")
@click.option("--ranked", is_flag=True, help="Let each task rank the workers that it accepts.")
@click.option(
    "--requesters",
    type=_FROM_ONE,
    metavar="N",
    help="Deal the tasks among N requesters, who take fair turns.",
)
@click.option(
    "--seed",
    metavar="SEED",
    help="Seeds this generator, not the rounds: the same seed gives the same rounds and ids.  "
    "[default: a new one]",
)
@json_only_option
def generate(
    model: str,
    rounds: int,
    tasks: int,
    workers: int,
    preferences: int | None,
    count: int | None,
    ranked: bool,
    requesters: int | None,
    seed: str | None,
) -> None:
    """Print simulated rounds, like the paper's, as JSON Lines.

    \b
    Examples:
      tam generate --model nn --rounds 1000 --seed 7 > rounds.jsonl
      tam generate --model in --tasks 10 --count 50 --requesters 3 --ranked
    """
    from tam_pipeline.readers.generate import generate_rounds

    documents = generate_rounds(
        cast(Model, model.upper()),
        rounds=rounds,
        tasks=tasks,
        workers=workers,
        preferences=min(_USUAL_PREFERENCES, workers) if preferences is None else preferences,
        seed=draw_seed() if seed is None else seed,
        count=count,
        ranked=ranked,
        requesters=requesters,
        limits=read_limits(),
    )
    with BatchRun("Generating rounds") as run:
        run.each(map(msgspec.json.encode, documents), write_json)
