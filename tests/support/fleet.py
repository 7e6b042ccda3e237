"""The fleet loop run by hand on a real database, so that a test chooses what happens when."""

import json
import time

from sqlalchemy import text

from brimcast.series.restrictions import Restriction
from brimcast_service.operations.assets.issuing import loop
from brimcast_service.operations.assets.queries import records
from brimcast_service.operations.assets.readings import batches
from brimcast_service.operations.assets.register import restrictions
from brimcast_service.operations.assets.register import settings as register
from brimcast_service.operations.idempotency import Idempotency
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.readings import ReadingsRequest
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend
from brimcast_service.store.events import read_events
from brimcast_service.store.migrate import migrate
from tests.support.assets import days

LINEAR = {"type": "linear", "lags": 1}


class Fleet:
    def __init__(self, database_url, **settings):
        self.backend = Backend(Settings(database_url=database_url, **settings))
        self.database = self.backend.database
        migrate(self.database)

    def put(self, key, **settings):
        usual = {"bounds": [0, 100], "horizon": 3, "model": LINEAR}
        return register.put(self.backend, key, AssetSettings(**usual | settings)).asset

    def post(self, key, start, values, correction=False, **fields):
        """Store daily readings from a day's number on. Returns the entry's outcome with the job's id."""
        entry = {"asset": key, "timestamps": days(start, start + len(values)), "values": list(values)} | fields
        return self.post_entry(entry, correction)

    def restrict(self, key, name, fields, works=True):
        restrictions.put(self.backend, key, name, Restriction.model_validate(fields))
        if works:
            self.work()

    def post_entry(self, entry, correction=False):
        request = ReadingsRequest(readings=[entry], correction=correction)
        answer = json.loads(batches.store_readings(self.backend, request, Idempotency(self.database)).answer.body)
        return answer["outcomes"][0] | {"job_id": answer["job_id"]}

    def refresh(self):
        while loop.refresh_bunch(self.backend).has_more:
            pass

    def work(self):
        self.refresh()
        while loop.keep_up_next(self.backend) or self.end_gathering():
            self.refresh()

    def end_gathering(self):
        """Spare the moment that a portfolio waits once all its members are refreshed."""
        is_soon = (
            f"id IN (SELECT portfolio_id FROM memberships) AND refresh_attempts = 0 AND refresh_at < {time.time() + 2}"
        )
        with self.database.write() as connection:
            return connection.execute(text(f"UPDATE assets SET refresh_at = 1 WHERE {is_soon}")).rowcount

    def send(self, *arguments, **fields):
        outcome = self.post(*arguments, **fields)
        self.work()
        return outcome

    def asset(self, key):
        return register.read(self.backend, key).asset

    def forecast(self, key):
        return records.forecast(self.backend, key)

    def readings(self, key, start=None):
        return records.readings(self.backend, key, start, None, None)

    def archive(self, key):
        return records.forecasts(self.backend, key, None, 10_000).items[::-1]

    def events(self, key, *types):
        with self.database.read() as connection:
            return [event.data for event in read_events(connection, 0, 10_000, types, key)]

    def refits(self, key):
        return [event["refit"] for event in self.events(key, "forecast.issued")]

    def sql(self, statement):
        with self.database.write() as connection:
            result = connection.execute(text(statement))
            return result.scalar() if result.returns_rows else None
