"""The Celery app that solves rounds: `celery -A tam_workers worker`."""
