"""Writes the example data. They are simulated by Brimcast, and are not real readings."""

import json
from pathlib import Path

import brimcast

FOLDER = Path(__file__).parent
MONTHLY = {"intercept": 0.12, "yearly.cos1": -0.45, "yearly.sin1": 0.6, "ar1": 0.75, "ma1": 0.3, "precision": 70}


def main() -> None:
    spec = brimcast.Barma(ar=1, ma=1, harmonics=1)
    drawn = brimcast.simulate(spec, MONTHLY, 150, bounds=(0, 100), start="2014-01-01", frequency="P1M", seed=4)
    values = drawn.values[0].round(1).tolist()
    rows = "".join(f"{day},{value}\n" for day, value in zip(drawn.timestamps or [], values, strict=True))
    note = "# Simulated by Brimcast from a seasonal beta ARMA. These are not real readings.\n"
    for path in (FOLDER / "reservoir.csv", FOLDER.parent / "service/brimcast_service/console/example.csv"):
        path.write_text(f"{note}date,Simulated reservoir (%)\n{rows}")
    series = {
        "id": "Simulated reservoir",
        "start": "2014-01-01",
        "frequency": "P1M",
        "bounds": [0, 100],
        "values": values,
    }
    (FOLDER / "forecast.json").write_text(json.dumps({"horizon": 6, "thresholds": [40], "series": series}) + "\n")


if __name__ == "__main__":
    main()
