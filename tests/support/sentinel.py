"""A primary, its replicas and their Sentinels: real servers on free loopback ports."""

from tests.support.processes import wait_until
from tests.support.servers import RedisServer


class Sentinel(RedisServer):
    """Watches the service `main`. `directives` are lines such as "auth-pass main SECRET"."""

    def __init__(self, folder, primary, directives=()):
        super().__init__(folder)
        self.options = {name: self.options[name] for name in ("bind", "port")}
        lines = [f"monitor main 127.0.0.1 {primary.port} 1", *directives]
        (self.folder / "sentinel.conf").write_text("".join(f"sentinel {line}\n" for line in lines))

    def command(self):
        program, *options = super().command()
        return [program, self.folder / "sentinel.conf", "--sentinel", *options]


class ReplicaSet:
    """Has Redis's and Sentinel's default settings, unless it is given others."""

    def __init__(self, folder, replicas=1, sentinels=1, directives=(), **options):
        self.servers = [
            RedisServer(folder / f"redis-{n}", repl_diskless_sync_delay=0, **options)
            for n in range(1 + replicas)
        ]
        self.sentinels = [
            Sentinel(folder / f"sentinel-{n}", self.servers[0], directives)
            for n in range(sentinels)
        ]
        self.hosts = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in self.sentinels)
        self.url = f"redis+sentinel://{self.hosts}/main/0"

    def start(self):
        first = self.servers[0].start()
        for replica in self.servers[1:]:
            self.start_as_replica(replica, first)
        wait_until(lambda: self._in_sync(first), "the replicas")
        for sentinel in self.sentinels:
            sentinel.start()
        self.settle()
        return self

    @property
    def primary(self):
        _, port = self.sentinels[-1].redis.execute_command(
            "SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main"
        )
        return next(server for server in self.servers if server.port == int(port))

    @property
    def replicas(self):
        primary = self.primary
        return [server for server in self.servers if server is not primary]

    @property
    def redis(self):
        return self.primary.redis

    def start_as_replica(self, server, primary):
        server.options["replicaof"] = f"127.0.0.1 {primary.port}"
        server.start()

    def fail_over(self):
        """Asks the last Sentinel, so that the one which a client asks first hears of it late."""
        old = self.primary
        self.sentinels[-1].redis.execute_command("SENTINEL", "FAILOVER", "main")
        wait_until(lambda: self.primary is not old, "the promotion")

    def settle(self):
        """Waits until every replica follows the primary, and every Sentinel knows it."""

        def is_known(sentinel):
            replicas = sentinel.redis.sentinel_slaves("main")
            states = [(replica["flags"], replica["master-link-status"]) for replica in replicas]
            service = sentinel.redis.sentinel_master("main")
            return (
                (service["flags"], service["port"]) == ("master", self.primary.port)
                and service["num-other-sentinels"] == len(self.sentinels) - 1
                and states == [("slave", "ok")] * (len(self.servers) - 1)
            )

        wait_until(lambda: self._in_sync(self.primary) and all(map(is_known, self.sentinels)))

    def kill(self):
        for server in self.sentinels + self.servers:
            server.kill()

    def _in_sync(self, primary):
        others = [server for server in self.servers if server is not primary]
        links = [server.redis.info("replication").get("master_link_status") for server in others]
        primary.redis.publish("sync", "")  # a fresh replica gets writes after its first ack
        return set(links) == {"up"} and primary.redis.wait(len(others), 100) == len(others)
