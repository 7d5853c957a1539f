"""A short `make chaos`: one fault of each kind."""

import contextlib

from benchmarks.chaos import faults
from benchmarks.chaos.contestants import Pipeline


def test_no_round_is_lost_doubled_or_wrong_under_each_kind_of_fault(tmp_path):
    with contextlib.closing(Pipeline(tmp_path)) as arena:
        score = arena.play(faults.schedule(len(faults.ALL), seed=1), slice_size=300)
    assert (score.rounds, score.lost, score.doubled, score.wrong) == (
        300 * len(faults.ALL),
        0,
        0,
        0,
    )
