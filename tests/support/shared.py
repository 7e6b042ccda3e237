"""Reference values and real data, which lie beside the repository and not in it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import brimcast

ROOT = Path(__file__).parents[2]


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def reference(name):
    return json.loads(shared(f"reference/{name}.json").read_text())


def south(length=190):
    table = pd.read_csv(shared("data/hydro_south.csv"))[:length]
    return brimcast.Series(table.y.to_numpy(), timestamps=table.ds)


def lynx():
    return brimcast.Series(np.log10(pd.read_csv(shared("data/lynx.csv")).trappings.to_numpy()))


def fleet(name):
    table = pd.read_csv(shared(f"data/{name}.csv"))
    return [brimcast.Series(rows.y.to_numpy(), timestamps=rows.ds, id=key) for key, rows in table.groupby("unique_id")]
