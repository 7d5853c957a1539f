"""Opening a released snapshot of Redis as if it had just been saved."""

import re
import time
from pathlib import Path

SNAPSHOTS = Path(__file__).with_name("redis")

_LONGEST_EXPIRY_MS = 30 * 86400 * 1000


def restore_snapshot(server, name):
    """Moves each key's expiry on by the snapshot's age, or Redis would drop it while loading."""
    saved = (SNAPSHOTS / f"{name}.rdb").read_bytes()
    saved_at = 1000 * int.from_bytes(re.search(rb"(?s)ctime\xc2(.{4})", saved)[1], "little")

    def postponed(expiry):
        left = int.from_bytes(expiry[0], "little") - saved_at
        if not 0 <= left <= _LONGEST_EXPIRY_MS:  # other bytes that look like one
            return expiry[0]
        return (int(1000 * time.time()) + left).to_bytes(8, "little")

    copy = server.folder / f"{name}.rdb"
    no_checksum = bytes(8)
    copy.write_bytes(re.sub(rb"(?s)(?<=\xfc).{6}\0\0", postponed, saved[:-8]) + no_checksum)
    return server.restore(copy)
