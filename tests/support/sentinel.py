"""A primary, its replicas and their Sentinels: real servers on free loopback ports."""

from tests.support.processes import wait_until
from tests.support.proxy import LossyProxy
from tests.support.servers import RedisServer


class Sentinel(RedisServer):
    """Watches the service `main`. `directives` are lines such as "auth-pass main SECRET"."""

    def __init__(self, folder, primary_port, quorum, directives=()):
        super().__init__(folder)
        self.options = {name: self.options[name] for name in ("bind", "port")}
        lines = [f"monitor main 127.0.0.1 {primary_port} {quorum}", *directives]
        (self.folder / "sentinel.conf").write_text("".join(f"sentinel {line}\n" for line in lines))

    def command(self):
        program, *options = super().command()
        return [program, self.folder / "sentinel.conf", "--sentinel", *options]

    def greet_every(self, milliseconds):
        self.redis.execute_command("SENTINEL", "DEBUG", "publish-period", milliseconds)


class ReplicaSet:
    """Has Redis's and Sentinel's default settings, unless it is given others."""

    quorum = 1

    def __init__(self, folder, replicas=1, sentinels=1, directives=(), **options):
        self.servers = [
            RedisServer(folder / f"redis-{n}", repl_diskless_sync_delay=0, **options)
            for n in range(1 + replicas)
        ]
        primary_port = self.port_of(self.servers[0])
        self.sentinels = [
            Sentinel(folder / f"sentinel-{n}", primary_port, self.quorum, directives)
            for n in range(sentinels)
        ]
        self.hosts = ",".join(f"127.0.0.1:{self.port_of(each)}" for each in self.sentinels)
        self.url = f"redis+sentinel://{self.hosts}/main/0"

    def port_of(self, server):
        """The port at which the other servers and the pipeline find it."""
        return server.port

    def start(self):
        first = self.servers[0].start()
        for replica in self.servers[1:]:
            self.start_as_replica(replica, first)
        wait_until(lambda: self._in_sync(first), "the replicas")
        for sentinel in self.sentinels:
            sentinel.start().greet_every(50)  # so that they find each other at once
        self.settle()
        for sentinel in self.sentinels:
            sentinel.greet_every(2000)  # the default
        return self

    @property
    def primary(self):
        _, port = self.sentinels[-1].redis.execute_command(
            "SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main"
        )
        return next(server for server in self.servers if self.port_of(server) == int(port))

    @property
    def replicas(self):
        primary = self.primary
        return [server for server in self.servers if server is not primary]

    @property
    def redis(self):
        return self.primary.redis

    def start_as_replica(self, server, primary):
        server.options["replicaof"] = f"127.0.0.1 {self.port_of(primary)}"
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
                (service["flags"], service["port"]) == ("master", self.port_of(self.primary))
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


class ThreeHosts(ReplicaSet):
    """A server and a Sentinel on each of three hosts, whose network can be cut.

    Each is found only through a proxy, which tells the hosts apart by the loopback address that
    their connections come from. The pipeline's processes come from a fourth.
    """

    quorum = 2

    def __init__(self, folder, directives=(), **options):
        self._proxies = {}
        super().__init__(folder, 2, 3, directives, **options)
        self._sources = {}
        for n, (server, sentinel) in enumerate(zip(self.servers, self.sentinels, strict=True)):
            server.options["replica_announce_port"] = self.port_of(server)
            with (sentinel.folder / "sentinel.conf").open("a") as configuration:
                print("sentinel announce-ip 127.0.0.1", file=configuration)
                print("sentinel announce-port", self.port_of(sentinel), file=configuration)
            for each in (server, sentinel):
                self._sources[each] = each.options["bind_source_addr"] = f"127.0.0.{n + 2}"

    def port_of(self, server):
        if server not in self._proxies:
            self._proxies[server] = LossyProxy(server.port)
        return self._proxies[server].port

    def cut_off(self, server, pipeline, silently=True):
        """Cuts a server's host off. The pipeline reaches "it", "the others" or "both"."""
        host = self._sources[server]
        others = {*self._sources.values()} - {host}
        for each, proxy in self._proxies.items():
            inside = self._sources[each] == host
            lost = {"127.0.0.1"} if pipeline == ("the others" if inside else "it") else set()
            proxy.cut_off((others if inside else {host}) | lost, silently)

    def await_promotion(self, old):
        """Returns the server that has replaced `old`, which the Sentinel beside it may not know."""

        def promoted():
            ports = {
                int(each.redis.execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main")[1])
                for each in self.sentinels
            }
            return [s for s in self.servers if s is not old and self.port_of(s) in ports]

        return wait_until(promoted, "a promotion")[0]

    def mend(self):
        for proxy in self._proxies.values():
            proxy.mend()

    def kill(self):
        super().kill()
        for proxy in self._proxies.values():
            proxy.close()
