"""What a pool's round calls an item: `task`, or `task#item`. The name leads back to the item."""

from tam_pipeline.pools.choosing.backlog import QueueEntry
from tam_pipeline.validation.structs import LONGEST_ID


def name_item(entry: QueueEntry, item: int) -> str:
    if entry.count == 1 and "#" not in entry.task_id:
        return entry.task_id
    name = f"{entry.task_id}#{item}"
    return name if len(name) <= LONGEST_ID else f"{entry.task_id[:200]}#{entry.task}#{item}#"


def find_item(name: str) -> tuple[str | int, int]:
    """Returns the task's id, or its number if the id had to be cut short, and the item."""
    if name.endswith("#"):
        _, task, item, _ = name.rsplit("#", 3)
        return int(task), int(item)
    task_id, separator, item = name.rpartition("#")
    return (task_id, int(item)) if separator else (name, 1)
