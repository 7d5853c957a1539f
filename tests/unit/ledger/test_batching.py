"""Gathering the calls of threads into batches."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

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

    def call(self, text, kind="a", timeout=60):
        return self.batcher.call(kind, [text], self._send, timeout)

    def gather(self, texts):
        futures = []
        for text in texts:
            futures.append(self._threads.submit(self.call, text))
            wait_until(lambda: len(self._joined) == len(futures))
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


@pytest.mark.parametrize("fault", [TimeoutError(), KeyboardInterrupt()])
def test_an_error_is_the_sender_s_alone_and_the_others_go_again(crowd, fault):
    crowd.faults.append(fault)
    sender, other = crowd.gather("xy")
    crowd.release()
    assert sender.exception() is fault
    assert other.result() == "Y"


def test_ctrl_c_just_after_joining_leaves_no_batch_without_a_sender(crowd, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(crowd.batcher, "_send", interrupt)
        with pytest.raises(KeyboardInterrupt):
            crowd.call("x")
    crowd.release()
    assert crowd.call("y") == "Y"
    assert crowd.sent == [["first"], ["y"]]


def test_a_call_keeps_to_its_own_timeout(crowd):
    crowd.gather("x")
    with pytest.raises(TimeoutError):
        crowd.call("y", timeout=0)
