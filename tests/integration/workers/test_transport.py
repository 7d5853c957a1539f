import subprocess
import sys

OTHER_APP = """
import sys
import celery
from kombu.transport import redis
import tam_workers

celery.Celery(broker=sys.argv[1]).send_task("theirs")
sentinel = celery.Celery(broker=sys.argv[1].replace("redis:", "sentinel:")).connection()
assert type(sentinel.transport) is redis.SentinelTransport
"""


def test_another_celery_app_in_the_process_keeps_its_own_broker(deployment, deploy, new_server):
    theirs = deploy(new_server().start())
    subprocess.run([sys.executable, "-c", OTHER_APP, theirs.url], env=deployment.env(), check=True)
    assert theirs.redis.llen("celery") == 1
