"""The jobs that only the page asks for."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from tam_pipeline.errors import InvalidInput, PipelineError
from tam_pipeline.readers.formats import rounds_in_file
from tam_pipeline.readers.tables.options import TableOptions
from tam_pipeline.records import Status
from tam_pipeline.results.csv_rows import RESULT_COLUMNS, csv_line, optional_columns, result_rows
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.service import Service
from tam_pipeline.service.rounds import Submission, prepare

_MAX_MESSAGES = 20


@dataclass
class Upload:
    """What became of a file's rounds."""

    first: str | None = None  # the id of the first that is in
    accepted: int = 0
    duplicates: int = 0
    refused: int = 0
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def submit_file(service: Service, content: bytes, name: str, round_id: str | None) -> Upload:
    """What `tam submit FILE` does."""
    upload = Upload()
    with TemporaryDirectory(prefix="tam-") as folder:
        path = str(Path(folder, "upload"))  # the readers take a path; the name is only shown
        Path(path).write_bytes(content)
        submissions = _submissions(path, service.limits, round_id, upload.warnings)
        for outcome in service.rounds.submit_many(submissions):
            if isinstance(outcome, PipelineError):
                upload.refused += 1
                upload.problems += getattr(outcome, "problems", [str(outcome)])
                del upload.problems[_MAX_MESSAGES:]
            else:
                upload.first = upload.first or outcome.id
                upload.duplicates += outcome.duplicate
                upload.accepted += not outcome.duplicate
    if not upload.first and Path(name.lower()).suffix in (".csv", ".tsv"):
        upload.problems = [
            f"{name}: save the tables as one workbook, with sheets workers and tasks"
        ]
    for messages in (upload.problems, upload.warnings):
        messages[:] = [message.replace(path, name) for message in messages[:_MAX_MESSAGES]]
    return upload


def verdict(service: Service, status: Status) -> bytes:
    return msgspec.json.encode(service.audit.verify(status.id))


def csv(service: Service, status: Status) -> bytes:
    result = msgspec.json.decode(service.rounds.result(status.id))
    further = optional_columns(result["assignments"])
    rows = (*RESULT_COLUMNS, *further), *result_rows(result, further)
    return "".join(f"{csv_line(row)}\n" for row in rows).encode()


def _submissions(
    path: str, limits: Limits, round_id: str | None, warnings: list[str]
) -> Iterator[Submission | InvalidInput]:
    overrides = {"id": round_id} if round_id else None
    rounds = rounds_in_file(path, limits, overrides, TableOptions(), warnings.append)
    return (item if isinstance(item, InvalidInput) else prepare(item) for item in rounds)
