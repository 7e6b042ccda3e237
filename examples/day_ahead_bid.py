"""Bid tomorrow's hours of a wind farm, whose meter is some hours late.

    python examples/day_ahead_bid.py [URL]

The wind and the output are simulated. Set BRIMCAST_KEY where the service needs a key.
"""

import os
import sys
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from brimcast_service.client import Client

ZONE, CAPACITY, PAST_HOURS, HOURS_AHEAD = "Europe/Oslo", 48, 24 * 21, 60
# Each MWh that is bid and not delivered costs 30, and each one over the bid loses 20. The best bid is this quantile.
QUANTILE = 20 / (20 + 30)

# Stands in for the weather forecast and the meter.
last = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(hours=5)
hours = [last + timedelta(hours=hour) for hour in range(1 - PAST_HOURS, HOURS_AHEAD + 1)]
random = np.random.default_rng(1)
wind = 8 + np.convolve(random.normal(0, 0.5, len(hours) + 23), np.ones(24), "valid")
output = CAPACITY / (1 + np.exp(4 - 0.5 * (wind + random.normal(0, 1, len(hours)))))
readings = [*output[:PAST_HOURS], *[None] * HOURS_AHEAD]

with Client(*sys.argv[1:2], key=os.environ.get("BRIMCAST_KEY")) as client:
    client.put_asset("west-ridge", unit="MW", bounds=[0, CAPACITY], timezone=ZONE, delivery={"gate": "12:00"})
    entry = {"asset": "west-ridge", "timestamps": hours, "values": readings, "covariates": {"wind": wind}}
    client.send_readings([entry], correction=True, wait=True)

    tomorrow = datetime.now(ZoneInfo(ZONE)).date() + timedelta(days=1)
    window = {"from": tomorrow, "to": tomorrow}
    bids = client.what_if("west-ridge", window=window, quantiles=[QUANTILE]).forecast
    for hour, bid in zip(bids.timestamps, bids.quantiles[0].values, strict=True):
        print(f"{hour}  bid {bid:4.1f} MW")

    day = client.latest_forecast("west-ridge", window=window, aggregate={"every": "P1D", "statistic": "energy"})
    likely = day.forecast.intervals[0]
    print(f"{tomorrow}: {day.forecast.median[0]:.0f} {day.unit}, likely {likely.lower[0]:.0f} to {likely.upper[0]:.0f}")
