"""The two parts that every stack has."""

from collections.abc import Mapping
from typing import IO

from tam_pipeline.errors import Unavailable
from tam_pipeline.ledger import Ledger
from tam_pipeline.local import programs
from tam_pipeline.local.process import Part


def redis_part(program: str, configuration: bytes, ledger: Ledger, log: IO[bytes]) -> Part:
    def is_ready() -> bool:
        try:
            ledger.ping()
        except Unavailable:
            return False
        return True

    return Part("Redis", [program, "-"], log, is_ready, standard_input=configuration)


def celery_part(
    processes: int, environment: Mapping[str, str], ledger: Ledger, log: IO[bytes]
) -> Part:
    name = programs.new_celery_name()

    def is_ready() -> bool:
        return any(worker.name == name for worker in ledger.monitor.health().celery_workers)

    command = programs.celery_worker(name, processes)
    return Part("the Celery worker", command, log, is_ready, environment)
