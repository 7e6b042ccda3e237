"""Webhooks, against a receiver on loopback that checks each signature."""

import threading
import time
from uuid import UUID

import pytest

from brimcast.errors import Failure
from brimcast_service.errors import SetupError
from brimcast_service.jobs.webhooks import read_destination
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend
from tests.support.assets import SECRET, Lake, all_events, months, receiving
from tests.support.processes import wait_for


def test_events_arrive_signed_and_in_order_from_two_servers(each_database):
    earlier = each_database.serve()
    Lake(earlier, "before").filled()
    wait_for(lambda: all_events(earlier, type="asset.stale"))
    start = all_events(earlier)[-1]["id"]
    earlier.terminate()
    with receiving() as receiver:
        servers = [each_database.launch(webhook_url=receiver.url, webhook_secret=SECRET, processes=1) for _ in range(2)]
        for server in servers:
            Lake(server.ready(), alerts=[{"below": 101}]).filled()
        wait_for(lambda: len(receiver.events) >= 6)
        assert receiver.events == [event for event in all_events(server, start) if event["type"] != "forecast.issued"]
    assert {event["type"] for event in receiver.events} == {"alert.raised", "asset.stale", "job.succeeded"}


def test_a_receiver_that_fails_hangs_or_redirects_holds_up_nothing_and_misses_nothing(embedded):
    answers, times, released = iter(["hang", 500, 307]), [], threading.Event()

    def answer(_):
        times.append(time.monotonic())
        status = next(answers, 204)
        return released.wait(30) and 500 if status == "hang" else status

    with receiving(answer=answer) as receiver:
        settings = {"webhook_events": "forecast.issued", "webhook_timeout_seconds": 1.5, "event_retention_days": 1e-6}
        server = embedded.serve(webhook_url=receiver.url, webhook_secret=SECRET, **settings)
        lake = Lake(server).filled()
        wait_for(lambda: times)
        lake.send(months(60, 61), [50])
        assert receiver.events == []
        assert "brimcast_webhook_backlog 2.0" in server.get("/metrics").text
        wait_for(lambda: len(receiver.events) == 2)
        released.set()

    first, second = (event["id"] for event in receiver.events)
    assert receiver.requests == [("/hook?token=hush", event_id) for event_id in (first, first, first, first, second)]
    assert times[2] - times[1] >= 1
    assert times[3] - times[2] >= 2
    assert '"ReadTimeout"' in server.output
    assert "hush" not in server.output


def test_a_job_that_fails_is_told(embedded):
    embedded.use_broker()
    server = embedded.serve()
    job_id = server.submit({"kind": "forecast", "series": {"values": [0.2, 0.4] * 20}, "horizon": 1})
    backend = Backend(Settings(database_url=embedded.database_url))
    backend.queue.fail(UUID(job_id), Failure(code="broken", message="It broke."))
    backend.database.close()
    assert [(event["type"], event["data"]) for event in all_events(server)] == [
        ("job.failed", {"job_id": job_id, "kind": "forecast", "error": {"code": "broken", "message": "It broke."}})
    ]


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"webhook_url": "ftp://127.0.0.1/", "webhook_secret": SECRET}, "BRIMCAST_WEBHOOK_URL"),
        ({}, "BRIMCAST_WEBHOOK_SECRET"),
        ({"webhook_secret": "whsec_not base64!"}, "BRIMCAST_WEBHOOK_SECRET"),
        ({"webhook_secret": SECRET, "webhook_events": "alert.raised, alert.razed"}, "BRIMCAST_WEBHOOK_EVENTS"),
    ],
)
def test_a_wrong_setting_is_named(settings, named):
    with pytest.raises(SetupError, match=named):
        read_destination(Settings(**{"webhook_url": "http://127.0.0.1:9/"} | settings))
