"""What a forked process starts with. The Celery app is not here, because it reads its settings."""

import gc

import celery.apps.worker
import celery.bin.celery
import celery.concurrency.prefork
import celery.worker.consumer  # noqa: F401
import kombu.transport.redis  # noqa: F401
import pytest  # noqa: F401 (multiprocessing imports the main module in each child)

import tam_pipeline.cli
import tam_pipeline.solving
import tam_pipeline.stores
import tam_pipeline.web.app  # noqa: F401
from tam_pipeline.mechanisms.jit.loading import load_compiled

load_compiled()
gc.freeze()
