"""An example of a bridge between Listener and a CAD system. See docs/cad.md.

    CAD_SECRET=... python cad_bridge.py LISTENER_ADDRESS PORT

If the console has logins, also set LISTENER_LOGIN to NAME:PASSWORD.
"""

import base64
import hmac
import json
import os
import sys
import threading
import time
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, HTTPServer

revisions: dict[int, int] = {}


def write_to_cad(person: dict) -> None:
    """Replace this with your CAD's call. If it raises, Listener sends the message again."""
    number = (person["cad"] or {}).get("number") or "unknown"
    state = person["outcome"] or f"{person['phase']}. {person['relay']}"
    print(f"Incident {number}, person {person['id']}: {state}", flush=True)


def tell_listener(address: str, details: str) -> None:
    """Call this whenever CAD assigns a talk group, or changes its incident."""
    headers = {"Content-Type": "application/json"}
    if login := os.environ.get("LISTENER_LOGIN"):
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    request = urllib.request.Request(f"{address}/api/cad", details.encode(), headers)
    try:
        urllib.request.urlopen(request, timeout=10).close()
    except OSError as error:
        cause = error.read().decode() if isinstance(error, urllib.error.HTTPError) else error
        print(f"Listener did not take that: {cause}", file=sys.stderr)


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"]))
        sent_at = self.headers.get("X-Listener-Timestamp", "0")
        signed = hmac.new(
            os.environ["CAD_SECRET"].encode(), f"{sent_at}.".encode() + body, "sha256"
        )
        given = self.headers.get("X-Listener-Signature", "")
        is_genuine = hmac.compare_digest(f"sha256={signed.hexdigest()}".encode(), given.encode())
        is_genuine = is_genuine and abs(time.time() - int(sent_at)) < 300
        person = json.loads(body).get("incident") if is_genuine else None
        if person and person["revision"] > revisions.get(person["id"], 0):
            write_to_cad(person)
            revisions[person["id"]] = person["revision"]
        self.send_response(204 if is_genuine else 403)
        self.end_headers()


if __name__ == "__main__":
    server = HTTPServer(("127.0.0.1", int(sys.argv[2])), Webhook)
    threading.Thread(target=server.serve_forever).start()
    for line in filter(str.strip, sys.stdin):
        tell_listener(sys.argv[1], line)
