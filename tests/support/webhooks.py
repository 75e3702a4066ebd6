"""A webhook and a proxy on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def _serving(handler, host="127.0.0.1"):
    with ThreadingHTTPServer((host, 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://{host}:{server.server_port}"
        server.shutdown()


@contextmanager
def webhook(status=lambda post: 204, host="127.0.0.1"):
    """Yield its address, and the list to which it adds the posts that it accepts."""
    posts = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            post = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if (code := status(post)) < 300:
                posts.append(post)
            self.send_response(code)
            self.end_headers()

    with _serving(Receiver, host) as address:
        yield f"{address}/hook/T0K3N", posts


@contextmanager
def proxy():
    """It passes nothing on, and answers 502. Yield its address, and the list of its requests."""
    requests = []

    class Proxy(BaseHTTPRequestHandler):
        def parse_request(self):
            if super().parse_request():
                requests.append(self.requestline)
                self.send_error(502)
            return False

    with _serving(Proxy) as address:
        yield address, requests
