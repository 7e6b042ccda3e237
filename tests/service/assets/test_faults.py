"""Nothing is lost, and nothing is told twice, when a part of the deployment is killed."""

import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import pytest

from brimcast_service.schemas.events import AssetStale
from brimcast_service.store.database import Database
from brimcast_service.store.events import add_events, read_events
from brimcast_service.store.migrate import migrate
from tests.support.assets import SECRET, Lake, all_events, days, receiving
from tests.support.processes import free_port, wait_for

ROUNDS = int(os.environ.get("BRIMCAST_TEST_KILL_ROUNDS", "2"))
FIRST_DAY = 200
LAST = {"timestamp": "2024-01-01", "value": 1}


def level(day):
    """Low for three days in six, so that the alert comes and goes."""
    return (30 if day // 3 % 2 else 70) + day * 7 % 5


def alerts_called_for(archive):
    """The events that these forecasts call for, with their ids: raised at a chance of 0.5, cleared under 0.25."""
    expected, is_raised = [], False
    for issued in archive:
        risk = issued["forecast"]["risk"][0]["ever_below"][-1]
        if (risk >= (0.25 if is_raised else 0.5)) != is_raised:
            is_raised = not is_raised
            expected.append(("alert.raised" if is_raised else "alert.cleared", issued["id"]))
    return expected


class Chaos:
    """Two API processes, a worker, Redis and a receiver, each of which can be killed and started again."""

    def __init__(self, cluster, stack):
        self.cluster, self.port, self.receivers, self.receiving = (
            cluster,
            free_port(),
            [],
            stack.enter_context(ExitStack()),
        )
        self.start_receiver()
        cluster.settings |= {"webhook_url": self.receivers[0].url, "webhook_secret": SECRET, "processes": 1}
        cluster.settings |= {
            "webhook_timeout_seconds": 1,
            "webhook_events": "alert.raised alert.cleared",
            "max_attempts": 20,
        }
        self.servers = [cluster.launch() for _ in range(2)]
        (self.worker,) = cluster.workers(1, concurrency=2)
        for server in self.servers:
            server.ready()

    def start_receiver(self):
        self.receivers.append(self.receiving.enter_context(receiving(self.port)))

    def kill(self, part, index):
        if part == "api":
            self.servers[index].kill()
            self.servers[index] = self.cluster.serve()
        elif part == "worker":
            self.worker.kill()
            (self.worker,) = self.cluster.workers(1, concurrency=2)
        elif part == "redis":
            self.cluster.redis_server.kill()
            self.cluster.redis_server = self.cluster.start_redis()
        else:
            self.receiving.close()
            time.sleep(1)
            self.start_receiver()

    def ask(self, method, path, **options):
        """As a careful caller does: again, of either server, until one answers."""
        while True:
            with suppress(httpx.TransportError):
                return (
                    httpx.request(
                        method, random.choice(self.servers).url + path, timeout=30, trust_env=False, **options
                    )
                    .raise_for_status()
                    .json()
                )
            time.sleep(0.05)


def test_random_kills_lose_no_reading_forecast_or_event(cluster):
    with ExitStack() as stack:
        chaos, calm, done, chance = Chaos(cluster, stack), threading.Event(), threading.Event(), random.Random(7)
        settings = {"model": {"type": "linear", "lags": 3}, "horizon": 1, "alerts": [{"below": 50}]}
        lakes = [Lake(chaos.servers[0], **settings) for _ in range(6)]
        job_ids = set()

        def is_up_to_date():
            return all(asset["up_to_date"] for asset in chaos.ask("GET", "/v1/assets")["items"])

        def count_cleared(lake):
            return len(chaos.ask("GET", "/v1/events", params={"asset": lake.key, "type": "alert.cleared"})["items"])

        def send_days():
            start, stop = 0, FIRST_DAY
            while not done.is_set():
                entries = [lake.entry(days(start, stop), map(level, range(start, stop))) for lake in lakes]
                answer = chaos.ask("POST", "/v1/readings", json={"readings": entries})
                assert {outcome["status"] for outcome in answer["outcomes"]} == {"stored"}
                job_ids.add(answer["job_id"])
                start, stop = stop, stop + 1
                time.sleep(0.15)
                wait_for(lambda: not calm.is_set() or is_up_to_date())
            return start

        def follow_feed():
            seen = []
            while not done.is_set():
                seen += chaos.ask("GET", "/v1/events", params={"after": seen[-1]["id"] if seen else 0})["items"]
                time.sleep(0.02)
            return seen

        with ThreadPoolExecutor(2) as pool:
            sending, following = pool.submit(send_days), pool.submit(follow_feed)
            try:
                for part in chance.sample(["api", "worker", "redis", "receiver"] * ROUNDS, 4 * ROUNDS):
                    time.sleep(chance.uniform(0.2, 1))
                    chaos.kill(part, chance.randrange(2))
                # Batches that wait together share a refresh, so a lake may have had few alerts until now.
                calm.set()
                wait_for(lambda: min(map(count_cleared, lakes)) >= 3)
            finally:
                done.set()
        length, seen, server = sending.result(), following.result(), chaos.servers[0]
        wait_for(lambda: not any(server.ok(f"/v1/jobs?status={status}")["total"] for status in ("queued", "running")))
        events = all_events(server)
        assert [event["id"] for event in events] == list(range(1, len(events) + 1))
        assert seen == events[: len(seen)]
        assert len(seen) > 100
        # Batches may share a job, and an answer that is lost takes its job's id with it.
        succeeded = [event["data"]["job_id"] for event in events if event["type"] == "job.succeeded"]
        assert job_ids - {None} <= set(succeeded)
        assert len(set(succeeded)) == len(succeeded) == server.ok("/v1/jobs")["total"]

        for lake in lakes:
            lake.server = server
            assert lake.get("/readings")["values"] == list(map(level, range(length)))
            archive = lake.get("/forecasts?limit=1000")["items"][::-1]
            assert [issued["id"] for issued in archive] == [
                event["data"]["forecast_id"] for event in lake.events("forecast.issued")
            ]
            origins = [issued["origin"] for issued in archive]
            assert (origins, origins[-1]) == (sorted(set(origins)), days(0, length)[-1])
            told = [
                (event["type"], event["data"]["forecast_id"]) for event in lake.events("alert.raised", "alert.cleared")
            ]
            assert told == alerts_called_for(archive)
            assert len(told) >= 6

        alerts = {event["id"] for event in events if event["type"].startswith("alert.")}
        wait_for(lambda: {event["id"] for receiver in chaos.receivers for event in receiver.events} == alerts)


@pytest.mark.parametrize("each_database", ["postgresql"], indirect=True)
def test_an_event_never_becomes_visible_before_one_with_a_lower_id(each_database):
    database = Database(each_database.database_url)
    migrate(database)

    def add_later():
        with database.write() as connection:
            add_events(connection, [AssetStale(asset="later", last=LAST)])

    def visible():
        with database.read() as connection:
            return [event.data["asset"] for event in read_events(connection, 0, 10)]

    with ThreadPoolExecutor(1) as pool:
        with database.write() as slow:
            add_events(slow, [AssetStale(asset="earlier", last=LAST)])
            later = pool.submit(add_later)
            time.sleep(0.5)
            assert visible() == []
        later.result()
    assert visible() == ["earlier", "later"]
    database.close()
