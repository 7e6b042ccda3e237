"""The examples in the OpenAPI document. Each works when sent, and a test sends them all."""

from typing import Any

from fastapi.openapi.models import Example

# Simulated by Brimcast from a seasonal βARMA. They are not real readings.
_VALUES = [
    58.2, 63.2, 68.9, 71.9, 66.9, 62.4, 48.6, 45.3, 43.5, 44.9, 43.8, 39.9, 42.8, 57.5, 66.1, 81.3,
    71.7, 67.1, 65.8, 49.0, 29.7, 27.3, 35.9, 34.8, 43.0, 49.5, 65.6, 76.8, 72.1, 70.3, 70.0, 66.9,
    54.4, 39.7, 34.9, 31.4, 37.3, 52.4, 70.8, 77.1, 73.1, 63.2, 53.4, 44.3, 44.7, 35.6, 39.4, 52.2,
]  # fmt: skip
_SERIES = {"values": _VALUES, "start": "2021-01-01", "frequency": "P1M", "bounds": [0, 100]}
_BARMA = {"type": "barma", "ar": 1, "harmonics": 1}
_RAIN = [round(value % 7 * 20) for value in _VALUES]


def _examples(**bodies: dict[str, Any]) -> dict[str, Example]:
    return {name: Example(summary=name.replace("_", " "), value=body) for name, body in bodies.items()}


FORECASTS = _examples(
    automatic={"series": _SERIES, "horizon": 6, "thresholds": [40]},
    named_model={"series": _SERIES, "model": _BARMA, "horizon": 6, "levels": [50, 90], "quantiles": [0.1]},
    what_if={
        "series": _SERIES | {"covariates": {"rain": _RAIN}},
        "model": _BARMA,
        "horizon": 3,
        "future_covariates": {"rain": [10, 10, 10]},
    },
)
MODELS = _examples(
    named_model={"series": _SERIES, "model": _BARMA, "name": "Simulated reservoir"}, automatic={"series": _SERIES}
)
STORED_FORECASTS = _examples(with_risk={"horizon": 6, "thresholds": [40]})
OBSERVATIONS = _examples(one_reading={"values": [71.5], "timestamps": ["2025-01-01"]})
HYPOTHESES = _examples(
    one_value={"hypothesis": {"ar1": 0.5}}, no_season={"hypothesis": {"yearly.cos1": 0, "yearly.sin1": 0}}
)
SIMULATIONS = _examples(
    barma={
        "model": {"type": "barma", "ar": 1},
        "parameters": {"intercept": 0.3, "ar1": 0.6, "precision": 30},
        "length": 48,
    }
)
JOBS = _examples(
    portmanteau={"kind": "portmanteau", "series": _SERIES, "model": _BARMA, "lags": [6, 12], "replications": 1000},
    selection={"kind": "selection", "series": _SERIES, "model": _BARMA, "max_ar": 2, "max_ma": 1},
    elimination={
        "kind": "elimination",
        "series": _SERIES | {"covariates": {"rain": _RAIN}},
        "model": _BARMA,
        "lags": [1, 2],
    },
    backtest={"kind": "backtest", "series": _SERIES, "models": [{"type": "auto"}, _BARMA], "horizon": 3, "origins": 8},
    exploration={"kind": "exploration", "series": _SERIES},
    refresh={"kind": "refresh"},
    nonlinearity={"kind": "nonlinearity", "series": _SERIES},
    fit={"kind": "fit", "series": [_SERIES | {"id": "upper"}, _SERIES | {"id": "lower", "values": _VALUES[12:]}]},
    forecast={
        "kind": "forecast",
        "series": [_SERIES | {"id": "upper"}, _SERIES | {"id": "lower", "values": _VALUES[12:]}],
        "horizon": 6,
    },
)
ASSETS = _examples(
    upper_lake={
        "name": "Upper lake",
        "unit": "%",
        "bounds": [0, 100],
        "horizon": 6,
        "tags": ["south"],
        "alerts": [{"below": 30, "probability": 0.25}],
    }
)
_MONTHS = [f"{2021 + step // 12}-{step % 12 + 1:02}-01" for step in range(len(_VALUES))]
READINGS = _examples(history={"readings": [{"asset": "upper-lake", "timestamps": _MONTHS, "values": _VALUES}]})
TOTALS = _examples(by_tag={"tag": "south", "horizon": 6})
FILE = "date,level (%)\n" + "".join(f"{month},{value}\n" for month, value in zip(_MONTHS, _VALUES, strict=True))
RESTRICTION = {"from": "2027-03-02T06:00", "to": "2027-03-04T17:00", "available": 0.5, "reason": "Two of four turbines"}
