"""A short `make chaos`: one fault of each kind."""

import contextlib

from benchmarks.chaos import faults, pools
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


def test_no_answer_or_review_of_a_pool_is_lost_doubled_or_changed(tmp_path):
    schedule = faults.schedule(2, seed=1, kinds=[faults.drop_replies, pools.kill_archiver])
    with contextlib.closing(pools.OnePool(tmp_path)) as arena:
        score = arena.play(schedule, slice_size=30)
    assert (score.rounds, score.lost, score.doubled, score.wrong) == (60, 0, 0, 0)
