"""Finding a Redis server on this machine, and configuring it for an address."""

import re
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tam_pipeline.errors import Unavailable
from tam_pipeline.ledger.address import Address

_OLDEST_VERSION = 7
_HOW_TO_INSTALL = (
    "install one with `sudo apt-get install redis-server` (Debian 12, Ubuntu 24.04 or later), "
    "`sudo dnf install valkey`, `brew install redis` or `conda install -c conda-forge "
    "redis-server`; or set TAM_REDIS_URL to a running one. `tam solve` needs none"
)

Directive = tuple[str, ...]


def find_server() -> str:
    """The first that is recent enough, on PATH or beside the interpreter."""
    too_old = ""
    for folder in (None, str(Path(sys.executable).parent)):
        for name in ("redis-server", "valkey-server"):
            if program := shutil.which(name, path=folder):
                if _major_version(program) >= _OLDEST_VERSION:
                    return program
                too_old = f" ({program} is older, or does not run)"
    raise Unavailable(
        f"found no redis-server or valkey-server of version {_OLDEST_VERSION} or later{too_old}: "
        f"{_HOW_TO_INSTALL}"
    )


def durable_configuration(address: Address, data: Path, max_memory: str) -> bytes:
    """Every write is on disk before it is confirmed."""
    durable = [("dir", str(data)), ("appendonly", "yes"), ("appendfsync", "always")]
    return _configuration(address, [*durable, ("maxmemory", max_memory)])


def has_data(data: Path) -> bool:
    return (data / "appendonlydir").is_dir()


def in_memory_configuration(address: Address) -> bytes:
    """Nothing is written, and nobody else's dump.rdb is read."""
    nowhere = [("dir", tempfile.gettempdir()), ("dbfilename", f"{secrets.token_hex(16)}.rdb")]
    return _configuration(address, nowhere)


def _configuration(address: Address, storage: Sequence[Directive]) -> bytes:
    """For the server's standard input, so that a password is in no command line and no file."""
    directives = [
        *_listening(address),
        *_login(address),
        *storage,
        ("save", ""),
        ("maxmemory-policy", "noeviction"),
        ("databases", str(max(16, address.db + 1))),
    ]
    return b"".join(
        b"%s %s\n" % (d[0].encode(), b" ".join(map(_quoted, d[1:]))) for d in directives
    )


def _listening(address: Address) -> list[Directive]:
    if address.path:
        path = str(Path(address.path).absolute())
        return [("port", "0"), ("unixsocket", path), ("unixsocketperm", "700")]
    hosts = ("127.0.0.1", "-::1") if address.host == "localhost" else (address.host,)
    return [("bind", *hosts), ("port", str(address.port))]


def _login(address: Address) -> list[Directive]:
    if address.username in (None, "default"):
        return [("requirepass", address.password)] if address.password else []
    password = f">{address.password}" if address.password else "nopass"
    return [
        ("user", str(address.username), "on", password, "~*", "&*", "+@all"),
        ("user", "default", "off"),
    ]


def _quoted(word: str) -> bytes:
    data = word.encode(errors="surrogateescape")
    return b'"%s"' % re.sub(rb"[^\w./-]", lambda match: b"\\x%02x" % ord(match[0]), data)


def _major_version(program: str) -> int:
    with suppress(OSError, subprocess.SubprocessError):
        banner = subprocess.check_output(
            [program, "--version"], stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT, timeout=30
        )
        if version := re.search(rb"\bv=(\d+)", banner):
            return int(version[1])
    return 0
