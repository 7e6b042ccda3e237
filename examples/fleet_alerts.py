"""Send a fleet's readings each day, and be told when the risk of falling under 20% passes a limit.

    python examples/fleet_alerts.py [URL]

The readings are simulated by Brimcast. Set BRIMCAST_KEY where the service needs a key.
"""

import os
import sys

import brimcast
from brimcast_service.client import Client

# Stands in for the utility's historian. Lower intercepts make emptier reservoirs.
meters = {}
for seed, (key, intercept) in enumerate({"high-lake": 0.02, "middle-lake": 0.005, "low-lake": -0.018}.items()):
    parameters = {"intercept": intercept, "yearly.cos1": 0.1, "yearly.sin1": 0.6, "ar1": 0.98, "precision": 3000}
    spec = brimcast.Barma(ar=1, harmonics=1)
    meters[key] = brimcast.simulate(
        spec, parameters, 1347, bounds=(0, 100), start="2022-01-01", frequency="P1D", seed=seed
    )

with Client(*sys.argv[1:2], key=os.environ.get("BRIMCAST_KEY")) as client:
    for key in meters:
        client.put_asset(
            key, bounds=[0, 100], horizon=30, tags=["example"], alerts=[{"below": 20, "probability": 0.25}]
        )

    # The history first, and then a day at a time.
    for days in [slice(1344), slice(1344, 1345), slice(1345, 1346), slice(1346, 1347)]:
        batch = [
            {"asset": key, "timestamps": meter.timestamps[days], "values": meter.values[0, days]}
            for key, meter in meters.items()
        ]
        client.send_readings(batch, wait=True)

    for asset in client.assets(tag="example", sort="risk"):
        verdict = "ALERT" if asset.alerting else "ok   "
        print(f"{verdict} {asset.key}: {asset.last.value:.1f}% full, {asset.risk:.0%} risk of under 20% within 30 days")
