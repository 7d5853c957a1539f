"""The archive's own errors. Users see each as its base class."""

from tam_pipeline.errors import PipelineError, Unavailable


class NoArchive(Unavailable):
    """The database has no tables of ours, or its file does not exist."""


class WrongArchive(Unavailable):
    """The database answers, but it is not the one that the deployment is bound to."""


class Unstorable(PipelineError):
    """The database refuses some value, and would take others."""
