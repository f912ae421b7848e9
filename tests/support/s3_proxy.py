"""The one endpoint of the tests' S3 clients: a proxy that logs, refuses, drops and delays."""

import contextlib
import http.client
import itertools
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import parse_qs, unquote


@dataclass(frozen=True)
class Request:
    method: str
    key: str
    query: dict
    headers: dict

    @property
    def is_listing(self):
        return "list-type" in self.query

    @property
    def is_download(self):
        return self.method == "GET" and not self.is_listing


@dataclass(frozen=True)
class Fault:
    """With no arguments, the answer is passed on as it is."""

    answer: tuple[int, bytes] | None = None
    """A status and a body to send in the server's place."""
    after: int | None = None
    """After so many bytes of the body, `meanwhile` is called, and the rest is sent or not."""
    meanwhile: Callable[[], object] = lambda: None
    hangs_up: bool = False
    rewrite: Callable[[bytes], bytes] = bytes
    without: tuple[str, ...] = ()
    """Request headers, whose effect is undone, as by a server that does not know them."""


def error(status, code, message="no"):
    body = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>"
    return Fault(answer=(status, body.encode()))


def cut(after):
    return Fault(after=after, hangs_up=True)


def drops_and_delays(after=700_000):
    """Every other download breaks off after a part, and every third answer hesitates."""
    downloads, requests = itertools.count(), itertools.count()

    def fault(request):
        if request.is_download and next(downloads) % 2 == 0:
            return cut(after)
        return Fault(after=1, meanwhile=lambda: time.sleep(0.01 * (next(requests) % 3 == 0)))

    return fault


class Proxy:
    """Its port is its own from the start. While it leads nowhere, it hangs up on everyone."""

    def __init__(self):
        self._socket = socket.socket()
        self._socket.bind(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._socket.getsockname()[1]}"
        self._port, self._is_listening = None, False
        self.requests, self.bytes_downloaded = [], 0
        self.fault = lambda _request: None

    @contextlib.contextmanager
    def leading_to(self, port):
        if not self._is_listening:
            self._socket.listen(128)
            self._is_listening = True
            threading.Thread(target=self._accept, daemon=True).start()
        self._port = port
        self.reset()
        try:
            yield self
        finally:
            self._port = None

    def reset(self):
        self.requests, self.bytes_downloaded = [], 0
        self.fault = lambda _request: None

    @property
    def downloads(self):
        return [each.key for each in self.requests if each.is_download]

    def _accept(self):
        while True:
            client, _ = self._socket.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with client, client.makefile("rb") as lines, contextlib.suppress(OSError):
            while (first := lines.readline().decode()) and self._port:
                method, target, _ = first.split()
                fields = iter(lambda: lines.readline().decode().strip(), "")
                headers = {
                    name.lower(): value for name, _, value in (f.partition(": ") for f in fields)
                }
                path, _, query = target.partition("?")
                key = unquote(path[1:].partition("/")[2])
                request = Request(method, key, parse_qs(query, keep_blank_values=True), headers)
                self.requests.append(request)
                if not self._answer(client, request, target, self.fault(request) or Fault()):
                    return

    def _answer(self, client, request, target, fault):
        """Return whether the connection stays open."""
        if fault.answer:
            status, body = fault.answer
            headers = [("Content-Length", len(body))]
        else:
            status, headers, body = self._ask_server(request, target, fault.without)
        body = b"" if request.method == "HEAD" else fault.rewrite(body)
        head = "".join(f"{name}: {value}\r\n" for name, value in headers)
        first = len(body) if fault.after is None else fault.after
        self._count(request, body[:first])
        client.sendall(f"HTTP/1.1 {status} -\r\n{head}\r\n".encode("latin-1") + body[:first])
        if first < len(body):
            fault.meanwhile()
            if fault.hangs_up:
                return False
            self._count(request, body[first:])
            client.sendall(body[first:])
        return True

    def _count(self, request, data):
        with _COUNTING:
            self.bytes_downloaded += len(data) * request.is_download

    def _ask_server(self, request, target, without):
        sent = {name: value for name, value in request.headers.items() if name not in without}
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self._port)) as server:
            server.request(request.method, target, headers=sent)
            answer = server.getresponse()
            body = answer.read()
        hop = ("connection", "transfer-encoding")
        headers = [each for each in answer.getheaders() if each[0].lower() not in hop]
        if answer.getheader("Content-Length") is None:
            headers.append(("Content-Length", len(body)))
        return answer.status, headers, body


_COUNTING = threading.Lock()
