"""The real Celery app, except that a round misbehaves if its id tells it to.

No valid round is known to crash or hang a mechanism, so the tests have to supply one.
"""

import ctypes
import os
import signal
import time
from pathlib import Path

from tam_pipeline.mechanisms.jit.loading import Kernel
from tam_workers import app, executor

__all__ = ["app"]

_solve_as = executor.solve_as


class _SignalledWhenCollected:
    def __del__(self):
        signal.raise_signal(signal.SIGHUP)


def _wait_for(gate):
    while not gate.exists():
        time.sleep(0.01)


def _misbehave_then_solve(round_, round_id, seed, seed_source):
    fault = round_id.partition("-")[0]
    gates = Path(os.environ["GATES"])
    with (gates / f"{round_id}.starts").open("a") as starts:
        starts.write(f"{os.getpid()}\n")

    if fault == "crash" and not (gates / round_id).exists():
        os.kill(os.getpid(), signal.SIGSEGV)
    elif fault == "finalizer" and not (gates / round_id).exists():
        (gates / round_id).touch()
        _SignalledWhenCollected()
    elif fault == "massacre":
        os.killpg(0, signal.SIGKILL)
    elif fault == "raise":
        raise ZeroDivisionError(f"with seed {seed}")
    elif fault == "hang":
        ctypes.PyDLL(None).sleep(3600)  # holding the GIL, as compiled code may
    elif fault == "slow":
        _wait_for(gates / round_id)
    elif fault == "compile":
        with Kernel.while_compiling("slow"):
            _wait_for(gates / round_id)
    return _solve_as(round_, round_id, seed, seed_source)


executor.solve_as = _misbehave_then_solve
