"""A real nginx on a free loopback port, in front of one of the test's own servers."""

import os
import shutil
import socket

import pytest

from tests.support.processes import free_port, wait_until

_CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
    scgi_temp_path .;
    server {{ listen 127.0.0.1:{port}; {locations} }}
}}
"""


def start_nginx(deployment, locations):
    """Returns its URL. It ends with the deployment."""
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not program and not os.environ.get("CI"):
        pytest.skip("needs nginx")
    port = free_port()
    folder = deployment.folder / f"nginx-{port}"
    folder.mkdir()
    (folder / "nginx.conf").write_text(_CONFIGURATION.format(port=port, locations=locations))
    process = deployment.start([program, "-e", "stderr", "-p", folder, "-c", "nginx.conf"])

    def listens():
        assert process.alive, process.log
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_until(listens, "nginx")
    return f"http://127.0.0.1:{port}"
