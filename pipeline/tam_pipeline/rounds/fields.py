"""The fields of a worker and of a task."""

RULES = frozenset({"requires", "near", "exclude"})
