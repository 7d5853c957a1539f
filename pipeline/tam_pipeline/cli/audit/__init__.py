"""`tam verify`, `tam explain` and `tam compare`."""

from tam_pipeline.cli.audit.comparing import compare
from tam_pipeline.cli.audit.explaining import explain
from tam_pipeline.cli.audit.verifying import verify

__all__ = ["compare", "explain", "verify"]
