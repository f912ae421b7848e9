"""Loopback servers and sockets for alerts and systemd's messages to arrive at."""

import email
import email.policy
import json
import socket
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

PASSWORD = "correct-horse-battery"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Hook(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _HookHandler)
        self.status, self.refused, self.alerts, self.headers = 200, 0, [], None
        self.refuses = None
        self.url = f"http://127.0.0.1:{self.server_port}/secret-path"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()


class _HookHandler(BaseHTTPRequestHandler):
    def do_POST(self):
        alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.status
        if self.server.refuses and self.server.refuses in json.dumps(alert):
            status = 400
        if status == 200:
            self.server.headers = self.headers
            self.server.alerts.append(alert)
        self.server.refused += status != 200
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


class Mail:
    """Takes mail only over TLS, and only with the password."""

    def __init__(self, ca_file, tls):
        authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert("127.0.0.1").configure_cert(context)
        authority.cert_pem.write_to_path(ca_file)
        self.port, self.messages = free_port(), []
        secure = {"tls_context": context, "require_starttls": True}
        if tls == "implicit":
            secure = {"ssl_context": context, "auth_require_tls": False}
        self.controller = Controller(
            self,
            "127.0.0.1",
            self.port,
            server_hostname="mail",
            authenticator=self._check,
            **secure,
        )

    def _check(self, _server, _session, _envelope, _mechanism, given):
        return AuthResult(success=given.password == PASSWORD.encode(), handled=False)

    async def handle_DATA(self, _server, session, envelope):
        assert session.authenticated
        self.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        return "250 OK"


class NotifySocket:
    def __init__(self):
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind("")  # the kernel picks a free abstract name
        self._socket.setblocking(False)
        self.address = "@" + self._socket.getsockname()[1:].decode()
        self._lines = []

    def count(self, line):
        try:
            while True:
                self._lines += self._socket.recv(4096).decode().split("\n")
        except BlockingIOError:
            return self._lines.count(line)
