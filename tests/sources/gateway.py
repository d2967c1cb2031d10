"""TLS and basic authentication in front of a registry, as a team's proxy would add them."""

import base64
import ssl
import subprocess
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from devtools.worker_process import http_get


def self_signed(folder):
    """A certificate for 127.0.0.1 in `ca.pem`, and in `both.pem` with its key."""
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", "key.pem", "-out", "ca.pem"]
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject, *files]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    both = folder / "both.pem"
    both.write_text((folder / "key.pem").read_text() + (folder / "ca.pem").read_text())
    return folder / "ca.pem", both


@contextmanager
def gateway(port, credentials, certificate):
    """Yields its own port."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            expected = f"Basic {base64.b64encode(credentials.encode()).decode()}"
            allowed = self.headers["Authorization"] == expected
            status, body = http_get(port, self.path) if allowed else (401, "")
            self.answer(status, body)

        def do_POST(self):
            """It lets schemas be looked up, and not registered."""
            question = self.rfile.read(int(self.headers["Content-Length"]))
            if self.path.endswith("/versions"):
                return self.answer(403, '{"error_code": 40301}')
            with closing(HTTPConnection("127.0.0.1", port)) as registry:
                registry.request(
                    "POST", self.path, question, {"Content-Type": self.headers["Content-Type"]}
                )
                response = registry.getresponse()
                return self.answer(response.status, response.read().decode())

        def answer(self, status, body):
            self.send_response(status or 502)
            self.end_headers()
            self.wfile.write(body.encode())

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()
