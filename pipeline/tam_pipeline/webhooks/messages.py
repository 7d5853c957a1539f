"""A stream's entry as a webhook's message. An entry always gives the same id and body."""

import hashlib

import msgspec

from tam_pipeline.entries import entry_document
from tam_pipeline.streams.records import StoredEntry

_SUBJECTS = {"results": "round", "assignments": "assignment"}


def message_id(entry: StoredEntry) -> str:
    """An entry's id is unique only in its stream, and a receiver may serve several deployments."""
    names = (entry.stream, entry.entry_id, entry.fields["id"], entry.fields.get("run", ""))
    return f"msg_{hashlib.sha256(' '.join(names).encode()).hexdigest()[:32]}"


def message_body(entry: StoredEntry) -> bytes:
    message = {
        "type": f"{_SUBJECTS[entry.stream]}.{entry.fields['state']}",
        "timestamp": entry.added_at,
        "data": entry_document(entry),
    }
    return msgspec.json.encode(message)
