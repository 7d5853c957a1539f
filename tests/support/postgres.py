"""A real PostgreSQL server on a free loopback port."""

import contextlib
import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psutil
import psycopg

from tests.support.processes import Process, free_port, is_gone, wait_until

PASSWORD = "pg-s3cret"


def programs_folder():
    """Debian keeps the server's programs off the path."""
    on_path = shutil.which("initdb")
    found = (
        [Path(on_path).resolve()] if on_path else Path("/usr/lib/postgresql").glob("*/bin/initdb")
    )
    return max((program.parent for program in found), default=None)


class PostgresServer:
    """`options` are the server's own. Its folder is its own too, since it cannot run as root."""

    def __init__(self, **options):
        self.port = free_port()
        self.process = None
        self._programs = programs_folder()
        assert self._programs, "this needs PostgreSQL: install the package `postgresql`"
        self._folder = Path(tempfile.mkdtemp(prefix="tam-postgres-"))
        self._options = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            "dynamic_shared_memory_type": "mmap",  # in its folder, so a kill leaves nothing behind
        } | options
        self._user = {}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            self._user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
        self._create_cluster()

    def url(self, database="postgres"):
        return f"postgresql://tam:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self, options=""):
        """Returns the URL of an empty database."""
        name = f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def new_schema(self):
        """Returns a URL that sees no table. This is far cheaper than a database."""
        name = f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE SCHEMA {name}")
        return f"{self.url()}?options=-csearch_path%3D{name}"

    @contextlib.contextmanager
    def pooled(self, url):
        """Yields the URL through a PgBouncer, which gives each transaction a fresh session."""
        port, settings, users = free_port(), self._folder / "pgbouncer.ini", self._folder / "users"
        users.write_text(f'"tam" "{PASSWORD}"')
        settings.write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = scram-sha-256\nauth_file = {users}\n"
            "pool_mode = transaction\nserver_reset_query_always = 1\n"
        )
        for path in (settings, users):
            path.chmod(0o644)
        pooler = Process(["pgbouncer", settings], self._folder / "pgbouncer.log", **self._user)
        try:
            wait_until(lambda: "process up" in pooler.log or not pooler.alive, "PgBouncer")
            assert pooler.alive, pooler.log
            yield url.replace(f":{self.port}/", f":{port}/")
        finally:
            pooler.kill()

    def start(self):
        command = [self._programs / "postgres", "-D", self._folder / "data"]
        command += [f"--{name}={value}" for name, value in self._options.items()]
        self.process = Process(command, self._folder / "log", cwd=self._folder, **self._user)
        wait_until(self._answers, "PostgreSQL to start")
        return self

    def kill(self):
        """Ends it as a crash would. Each of its processes has a process group of its own."""
        if not (self.process and self.process.alive):
            return
        self.process.signal_all(signal.SIGSTOP)  # so that it starts no more of them
        children = self.process.children()
        for child in children:
            with contextlib.suppress(psutil.NoSuchProcess):
                child.kill()
        self.process.kill()
        wait_until(lambda: all(map(is_gone, children)), "PostgreSQL to end")

    def close(self):
        if self.process and self.process.alive:
            self.process.popen.send_signal(signal.SIGQUIT)  # which frees its shared memory
            self.process.popen.wait(60)
        shutil.rmtree(self._folder)

    def _create_cluster(self):
        password = self._folder / "password"
        password.write_text(PASSWORD)
        password.chmod(0o644)
        command = [self._programs / "initdb", "--pgdata=data", "--username=tam", "--no-sync"]
        command += ["--auth=scram-sha-256", f"--pwfile={password}", "--encoding=UTF8", "--locale=C"]
        subprocess.run(command, cwd=self._folder, check=True, capture_output=True, **self._user)

    def _answers(self):
        assert self.process.alive, self.process.log
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True
