import threading

from tam_pipeline.cli.read_ahead import read_ahead


def test_quick_input_that_stalls_is_handed_over_without_a_full_batch():
    taken = threading.Event()

    def items():
        yield from range(3)
        assert taken.wait(30)
        yield 3

    seen = []
    for batch in read_ahead(items(), lambda _: 0.25):
        seen += batch
        if len(seen) == 3:
            taken.set()
    assert seen == [0, 1, 2, 3]
