import enum
import subprocess
import sys

import pytest
import redis

from tam_pipeline.ledger.command_packer import CommandPacker

Colour = enum.StrEnum("Colour", ["RED"])


@pytest.mark.parametrize(
    "command",
    [
        ("PING",),
        ("GET", "\ud800"),
        (b"XGROUP CREATE", "stream"),
        ("CLIENT SETINFO", "a b", "é\0😀", "", b"", b"\xff\0", 0, -(10**30), 0.1, 1e-7, 1e22),
        ("SET", Colour.RED, 7, bytearray(b"a"), memoryview(b"b")),
    ],
)
def test_a_command_is_packed_as_redis_py_packs_it(command):
    expected = b"".join(redis.Connection(encoding_errors="surrogatepass").pack_command(*command))
    assert CommandPacker("surrogatepass").pack(*command) == [expected]


@pytest.mark.parametrize("argument", [None, True, ["a"]])
def test_what_redis_py_refuses_is_refused(argument):
    with pytest.raises(redis.DataError):
        CommandPacker("surrogatepass").pack("GET", argument)


INTERRUPTED = """
import signal
from tam_pipeline.ledger.command_packer import CommandPacker

pack = CommandPacker("strict").pack
signal.signal(signal.SIGALRM, signal.default_int_handler)
for _ in range(200):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.0002)
        while True:
            pack("ECHO", *range(100))
    except KeyboardInterrupt:
        pass
"""


def test_ctrl_c_while_numbers_are_packed_does_not_crash_the_process():
    assert subprocess.run([sys.executable, "-c", INTERRUPTED]).returncode == 0
