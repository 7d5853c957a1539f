"""Gathering the calls of threads into batches."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tam_pipeline import deadlines
from tam_pipeline.ledger import batching
from tests.support.processes import wait_until


class Crowd:
    """Calls that gather behind a first one, which is held up until `release`."""

    def __init__(self, threads):
        self.batcher, self.sent, self.faults = batching.Batcher(), [], []
        self._threads, self._released, self._joined = threads, threading.Event(), []
        join = self.batcher._join
        self.batcher._join = lambda *call: (join(*call), self._joined.append(call))[0]
        threads.submit(self.call, "first")
        wait_until(lambda: self.sent)

    def call(self, text, kind="a"):
        return self.batcher.call(kind, [text], self._send)

    def gather(self, texts):
        futures = []
        for text in texts:
            futures.append(self._threads.submit(self.call, text))
            wait_until(lambda: len(self._joined) > len(futures))
        return futures

    def release(self):
        self._released.set()

    def _send(self, calls):
        self.sent.append(texts := [text for (text,) in calls])
        if texts == ["first"]:
            self._released.wait()
        elif self.faults:
            raise self.faults.pop()
        return [text.upper() for text in texts]


@pytest.fixture
def crowd(monkeypatch):
    monkeypatch.setattr(batching, "_LINGER_SECONDS", 600)
    with ThreadPoolExecutor(8) as threads:
        yield (crowd := Crowd(threads))
        crowd.release()


def test_calls_of_one_kind_go_together_and_others_do_not_wait(crowd):
    futures = crowd.gather("xyz")
    assert crowd.call("other", kind="b") == "OTHER"
    crowd.release()
    assert [each.result() for each in futures] == ["X", "Y", "Z"]
    assert crowd.sent == [["first"], ["other"], ["x", "y", "z"]]
    assert not crowd.batcher._gathering


def test_a_batch_is_bounded_in_calls_and_in_bytes(crowd, monkeypatch):
    monkeypatch.setattr(batching, "_MOST_CALLS", 2)
    large = "l" * (batching._MOST_BYTES + 1)
    futures = crowd.gather(["a", "b", "c", large, "d"])
    crowd.release()
    assert [each.result() for each in futures] == ["A", "B", "C", large.upper(), "D"]
    assert sorted(crowd.sent[1:]) == [["a", "b"], ["c"], ["d"], [large]]


def test_a_silent_batch_holds_up_the_next_for_only_a_moment(crowd, monkeypatch):
    monkeypatch.setattr(batching, "_LINGER_SECONDS", 0.001)
    assert crowd.call("x") == "X"


def test_a_failure_reaches_every_call_of_its_batch_and_no_later_one(crowd):
    crowd.faults.append(fault := ConnectionError())
    futures = crowd.gather("xy")
    crowd.release()
    assert [each.exception() for each in futures] == [fault, fault]
    assert crowd.call("z") == "Z"


def test_the_others_go_again_if_the_sender_is_interrupted(crowd):
    crowd.faults.append(KeyboardInterrupt())
    sender, other = crowd.gather("xy")
    crowd.release()
    assert isinstance(sender.exception(), KeyboardInterrupt)
    assert other.result() == "Y"


def test_a_call_keeps_to_its_own_deadline(crowd, monkeypatch):
    monkeypatch.setattr(deadlines, "GRACE_SECONDS", 0)
    crowd.gather("x")
    with deadlines.until(time.monotonic()), pytest.raises(TimeoutError):
        crowd.call("y")
