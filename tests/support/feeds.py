"""Made-up plants at any step, and the requests that send them to an asset."""

from datetime import datetime, timedelta

import numpy as np
from scipy.signal import lfilter

START = datetime(2025, 3, 3)


class Plant:
    """`weather` is an imperfect forecast of what drives `output`, whose ceiling is 30."""

    def __init__(self, kind, minutes, seed, days=45):
        self.day, self.minutes = 1440 // minutes, minutes
        generator, length = np.random.default_rng(seed), days * self.day

        def wandering(hours):
            persistence = np.exp(-minutes / 60 / hours)
            return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], generator.normal(size=length))

        if kind == "wind":
            self.weather = np.maximum(0.3, 8 + 2.5 * wandering(12)).round(1)
            self.output = 30 / (1 + np.exp(-(self.weather + 0.4 * wandering(2) - 8.5) / 1.3))
        elif kind == "solar":
            sun = np.maximum(0, np.sin(np.pi * (np.arange(length) % self.day / self.day * 24 - 6) / 12)).round(9)
            self.weather = (900 * sun * np.clip(0.8 + 0.15 * wandering(10), 0.3, 1)).round()
            self.output = np.minimum(30, 0.03 * self.weather * (1 + 0.04 * wandering(2)))
        else:
            self.weather, self.output = None, 18 + 3 * wandering(24 * 200)
        self.output = self.output.round(3)

    def time(self, step):
        return (START + timedelta(minutes=self.minutes * int(step))).isoformat()

    def rows(self, steps, values=None, weather=None, **fields):
        """An entry's columns. `values` of False makes rows that hold only weather."""
        steps = np.asarray(steps)
        values = self.output[steps] if values is None else values
        rows = {"timestamps": [self.time(step) for step in steps], **fields}
        rows["values"] = [None] * len(steps) if values is False else np.asarray(values, float).tolist()
        if self.weather is not None:
            rows["covariates"] = {"weather": np.asarray(self.weather[steps] if weather is None else weather).tolist()}
        return rows


class Fed:
    """An asset of a `Fleet` that is sent a plant's first days, and then whatever a test chooses."""

    def __init__(self, fleet, plant, days=30, **settings):
        self.fleet, self.plant, self.now = fleet, plant, days * plant.day
        fleet.put("plant", **{"bounds": [0, 30], "horizon": plant.day} | settings)
        if days:
            self.send(plant.rows(range(self.now)))

    def send(self, rows, correction=False):
        outcome = self.fleet.post_entry({"asset": "plant"} | rows, correction)
        self.fleet.work()
        return outcome

    def go_on(self, count, change=lambda values: values, at_once=None):
        """The next readings, changed, each time with the weather of the day after them."""
        values = change(self.plant.output[self.now : self.now + count])
        for part in np.array_split(values, max(1, count // (at_once or self.plant.day))):
            if self.plant.weather is not None:
                self.send_weather(self.now + len(part), self.plant.day)
            assert self.send(self.plant.rows(range(self.now, self.now + len(part)), part))["status"] == "stored"
            self.now += len(part)

    def send_weather(self, start, count, change=lambda values: values, **fields):
        steps = range(start, start + count)
        return self.send(self.plant.rows(steps, False, change(self.plant.weather[steps]), **fields))

    @property
    def median(self):
        return np.array(self.fleet.forecast("plant").forecast.median)

    @property
    def codes(self):
        return [notice.code for notice in self.fleet.asset("plant").warnings]

    @property
    def episodes(self):
        """The events that begin one."""
        return [
            event for event in self.fleet.events("plant", "reading.suspect", "covariate.suspect") if "message" in event
        ]


def codes_of(outcome):
    return [notice["code"] for notice in outcome["warnings"]]
