"""An OAuth server on loopback that grants unsigned JSON web tokens for client credentials."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote_plus


class TokenServer(ThreadingHTTPServer):
    """A context manager. With `answer` set, it gives that status and body instead."""

    def __init__(self, client, secret, lifetime=3600):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.client, self.secret, self.lifetime = client, secret, lifetime
        self.url = f"http://127.0.0.1:{self.server_port}/token"
        self.answer = None
        self.requests = 0
        self.granted = []
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def grant(self, authorization, form):
        self.requests += 1
        if self.answer:
            return self.answer
        login = base64.b64decode(authorization.removeprefix("Basic ")).decode().split(":")
        if list(map(unquote_plus, login)) != [self.client, self.secret]:
            return 401, {"error": "invalid_client", "error_description": f"not {login}"}
        if form.get("grant_type") != ["client_credentials"]:
            return 400, {"error": "unsupported_grant_type"}
        now = time.time()
        claims = {"sub": self.client, "iat": now - 1, "exp": now + self.lifetime}
        parts = {"alg": "none"}, claims | {"scope": form.get("scope", [])}
        encoded = (base64.urlsafe_b64encode(json.dumps(part).encode()) for part in parts)
        self.granted.append("".join(f"{each.decode().rstrip('=')}." for each in encoded))
        return 200, {"access_token": self.granted[-1], "expires_in": self.lifetime}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        status, body = self.server.grant(self.headers["Authorization"], form)
        self.send_response(status)
        self.send_header("Location", self.server.url)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass
