"""A round and a result as pydantic models: for typed Python, and for the OpenAPI schema."""

from tam_pipeline.models.result import Assignment, Audit, Result, RoundWarning, Unassigned
from tam_pipeline.models.round import Condition, Location, Near, Requester, Round, Task, Worker

__all__ = [
    "Assignment",
    "Audit",
    "Condition",
    "Location",
    "Near",
    "Requester",
    "Result",
    "Round",
    "RoundWarning",
    "Task",
    "Unassigned",
    "Worker",
]
