"""The log: one line for each event of each round, as text or as JSON."""

import logging
import sys
from collections.abc import Sequence
from datetime import UTC, datetime

import billiard
import msgspec

log = logging.getLogger("tam_workers")


def set_up(level: int, path: str | None, *, as_json: bool) -> None:
    handler = logging.FileHandler(path) if path else logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Lines(as_json))
    handler.addFilter(_is_informative)
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    billiard.get_logger().propagate = True
    if level > logging.DEBUG:  # these would log every wake-up
        for name in ("celery.app.trace", "celery.worker.strategy"):
            logging.getLogger(name).setLevel(logging.WARNING)


def log_rounds(event: str, details: Sequence[tuple[str, str]], *, serious: bool = False) -> None:
    """A line for each (round id, detail). One record carries them all: a record each would cost
    a fifth of what solving the round does."""
    if details:
        level = logging.WARNING if serious else logging.INFO
        log.log(level, "%d rounds %s", len(details), event, extra={"event": event, "each": details})


def _is_informative(record: logging.LogRecord) -> bool:
    """Celery's traceback for a dead process adds nothing to our line about its round."""
    return record.name != "celery.worker.request" or "WorkerLostError" not in record.getMessage()


class _Lines(logging.Formatter):
    """Formats a record as one line for each of its rounds."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        event = getattr(record, "event", None)
        if each := getattr(record, "each", None):
            lines = [(round_id, f"round {round_id} {event}: {detail}") for round_id, detail in each]
        else:
            lines = [(getattr(record, "round", None), super().format(record))]

        if not self._as_json:
            start = f"{time} {record.levelname} [{record.process}] "
            return "\n".join(start + message for _, message in lines)
        common = {"time": time, "level": record.levelname, "pid": record.process, "event": event}
        entries = [{**common, "round": round_id, "message": text} for round_id, text in lines]
        return msgspec.json.Encoder().encode_lines(entries).decode().rstrip("\n")
