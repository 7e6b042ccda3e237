"""Assets on a live server, and a webhook receiver on loopback."""

import json
import threading
from contextlib import contextmanager
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote
from uuid import uuid4

from standardwebhooks import Webhook

from tests.support.models import levels

SECRET = "whsec_" + "c2ltdWxhdGVkIHNlY3JldCBmb3IgdGVzdHMh"


def months(start, stop):
    return [f"{2005 + step // 12}-{step % 12 + 1:02}-01" for step in range(start, stop)]


def days(start, stop, first=date(2024, 1, 1)):
    return [str(first + timedelta(step)) for step in range(start, stop)]


def send(server, entries, **fields):
    """Send a batch, and wait for its refresh."""
    answer = server.ok("/v1/readings", {"readings": entries, **fields})
    if answer["job_id"]:
        assert server.finished(answer["job_id"])["status"] == "succeeded"
    return answer


def all_events(server, after=0, **query):
    found = []
    while page := server.get("/v1/events", params={"after": after, "limit": 1000, **query}).json()["items"]:
        found += page
        after = page[-1]["id"]
    return found


class Lake:
    """An asset with a key of its own, so that tests can share a server."""

    def __init__(self, server, key=None, **settings):
        self.server, self.key = server, key or f"lake/{uuid4()}"
        self.path = "/v1/assets/" + quote(self.key, safe="").replace(".", "%2E")
        self.settings = {"bounds": [0, 100], "horizon": 3}
        self.change(**settings)

    def put(self, **settings):
        return self.server.http.put(self.path, json=self.settings | settings)

    def change(self, **settings):
        response = self.put(**settings)
        assert response.is_success, response.text
        self.settings |= settings
        if job_id := response.json()["job_id"]:
            assert self.server.finished(job_id)["status"] == "succeeded"
        return response.json()

    def entry(self, timestamps, values, **fields):
        return {"asset": self.key, "timestamps": timestamps, "values": list(values), **fields}

    def send(self, timestamps, values, correction=False, **fields):
        answer = send(self.server, [self.entry(timestamps, values, **fields)], correction=correction)
        return answer["outcomes"][0] | {"job_id": answer["job_id"]}

    def filled(self, length=60, seed=1):
        assert self.send(months(0, length), levels(length, seed))["added"] == length
        return self

    def get(self, part=""):
        return self.server.ok(self.path + part)

    def events(self, *types):
        return all_events(self.server, asset=self.key, type=types)


class Receiver(ThreadingHTTPServer):
    """Keeps each event that the standardwebhooks library verifies. `answer` gives the status, and may take its time."""

    def __init__(self, port, answer):
        self.events, self.requests, self.answer = [], [], answer
        super().__init__(("127.0.0.1", port), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook?token=hush"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        event = Webhook(SECRET).verify(body, dict(self.headers))
        assert self.headers["webhook-id"] == str(json.loads(body)["id"])
        self.server.requests.append((self.path, event["id"]))
        status = self.server.answer(event)
        if status == 204:
            self.server.events.append(event)
        self.send_response(status)
        self.send_header("location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving(port=0, answer=lambda event: 204):
    with Receiver(port, answer) as receiver:
        threading.Thread(target=receiver.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield receiver
        finally:
            receiver.shutdown()
