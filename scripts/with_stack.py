"""Runs a command against a private Redis server and Celery worker, as `tam run` has them."""

import subprocess
import sys

from tam_pipeline.local.programs import environment
from tam_pipeline.local.run_stack import run_stack
from tam_pipeline.settings import read_settings

with run_stack(read_settings(), print) as stack:
    stack.supervisor.wait_until_ready()
    sys.exit(subprocess.call(sys.argv[1:], env=environment(stack.settings)))
