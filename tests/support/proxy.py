"""A TCP proxy on loopback that loses Redis's replies, or cuts some sources off from it."""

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
        self.port = self._listener.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self._cut_off, self._silently = set(), True
        self._changed = threading.Condition()
        threading.Thread(target=self._accept, daemon=True).start()

    def cut_off(self, sources=("127.0.0.1",), silently=True):
        """Holds back all traffic of these addresses, or else resets their connections."""
        with self._changed:
            self._cut_off, self._silently = set(sources), silently
            self._changed.notify_all()
        for end in [] if silently else list(self._sockets):
            with contextlib.suppress(OSError):
                if end.getpeername()[0] in sources and end.getsockname()[1] == self.port:
                    self._hang_up(end)

    def mend(self):
        self.cut_off(())

    def close(self):
        self._hang_up(*self._sockets)
        self.mend()

    def _let_through(self, source):
        with self._changed:
            self._changed.wait_for(lambda: source not in self._cut_off or not self._silently)
            if source in self._cut_off:
                raise ConnectionResetError

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, (source, _) = self._listener.accept()
                threading.Thread(target=self._serve, args=(near, source), daemon=True).start()

    def _serve(self, near, source):
        far, doomed = socket.socket(), threading.Event()
        self._sockets |= {near, far}
        with contextlib.suppress(OSError):
            far.connect(("127.0.0.1", self._server_port))
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            ends = (near, far, source, doomed)
            threading.Thread(target=self._reply, args=ends, daemon=True).start()
            while request := near.recv(2**20):
                self._let_through(source)
                if request.startswith(b"*") and self.should_drop(request):
                    doomed.set()
                far.sendall(request)
        self._hang_up(near, far)

    def _reply(self, near, far, source, doomed):
        with contextlib.suppress(OSError):
            while reply := far.recv(2**20):
                self._let_through(source)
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
