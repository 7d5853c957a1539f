"""An entry of either stream, as users get it."""

from typing import Any

import msgspec

from tam_pipeline.pools.store.records import assignment_of
from tam_pipeline.streams.records import StoredEntry


def entry_document(entry: StoredEntry) -> dict[str, Any]:
    """Returns an entry as users get it in JSON. Its result is a `msgspec.Raw`."""
    if entry.stream == "assignments":
        return {"entry_id": entry.entry_id, **msgspec.to_builtins(assignment_of(entry.fields))}
    document = {"entry_id": entry.entry_id, **entry.fields}
    result = msgspec.Raw(entry.result) if entry.result else None
    return document | {"error": entry.fields["error"] or None, "result": result}
