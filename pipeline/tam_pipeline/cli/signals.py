"""Ending in good order when asked to by a signal other than Ctrl-C's."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_STOP_SECONDS = 8  # less than a container is given


@contextmanager
def terminated_like_ctrl_c() -> Iterator[None]:
    """Within this, SIGTERM and SIGHUP raise `KeyboardInterrupt`. `nohup` is respected."""
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def run_until_signalled(run: Callable[[threading.Event], None]) -> None:
    """Calls `run` in a thread, which no signal interrupts: a signal sets its event instead."""
    stop, ended = threading.Event(), threading.Event()
    errors: list[Exception] = []

    def work() -> None:
        try:
            run(stop)
        except Exception as error:
            errors.append(error)
        finally:
            ended.set()

    with terminated_like_ctrl_c():
        with suppress(KeyboardInterrupt):
            threading.Thread(target=work, daemon=True).start()
            ended.wait()
        stop.set()
        ended.wait(_STOP_SECONDS)
    if errors:
        raise errors[0]
