"""Every place where this app overrides Celery or kombu."""
