"""A TCP proxy on loopback that lets Redis do the work, and then loses the reply."""

import contextlib
import socket
import threading


class LossyProxy:
    def __init__(self, server_port):
        self.should_drop = lambda request: False  # asked about the start of each request
        self.dropped = 0
        self._server_port = server_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = {self._listener}
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}/0"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._hang_up(*self._sockets)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(near,), daemon=True).start()

    def _serve(self, near):
        far, doomed = socket.socket(), threading.Event()
        self._sockets |= {near, far}
        with contextlib.suppress(OSError):
            far.connect(("127.0.0.1", self._server_port))
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._reply, args=(near, far, doomed), daemon=True).start()
            while request := near.recv(2**20):
                if request.startswith(b"*") and self.should_drop(request):
                    doomed.set()
                far.sendall(request)
        self._hang_up(near, far)

    def _reply(self, near, far, doomed):
        with contextlib.suppress(OSError):
            while reply := far.recv(2**20):
                if doomed.is_set():
                    self.dropped += 1
                    break
                near.sendall(reply)
        self._hang_up(near, far)

    def _hang_up(self, *sockets):
        for end in sockets:
            self._sockets.discard(end)
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()
