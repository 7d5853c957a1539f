"""`celery -A tam_workers`, as `tam worker` and `tam flower` run it.

Celery imports an app with the current folder first on the path, where a user's own `packaging/` or
`redis.py` would shadow a library. Under `python -m tam_workers` the app is imported before that.
"""

import sys

from celery.__main__ import main

sys.argv[1:1] = ["-A", "tam_workers"]
main()
