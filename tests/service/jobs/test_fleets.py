"""Each member of a fleet has its own thresholds, name and backtest."""

import csv
import io
from uuid import uuid4

from tests.support.assets import Lake
from tests.support.http import BARMA, refusal
from tests.support.models import MONTHLY, levels

UPPER, LOWER = (
    {"id": name, "values": levels(seed=seed).tolist(), **MONTHLY} for seed, name in enumerate(("up", "low"), 1)
)


def stored(server, name):
    return server.ok("/v1/models", {"series": UPPER, "model": BARMA, "name": name})["id"]


def thresholds(result):
    return [[risk["threshold"] for risk in outcome["forecast"]["risk"]] for outcome in result["outcomes"]]


def table(server, job_id):
    assert server.finished(job_id)["status"] == "succeeded"
    return list(csv.DictReader(io.StringIO(server.get(f"/v1/jobs/{job_id}/result?format=csv").text)))


def test_each_series_or_model_may_have_its_own_thresholds(server):
    job = {"kind": "forecast", "horizon": 2, "thresholds": [50]}
    assert thresholds(server.result(job | {"series": [UPPER | {"thresholds": [20, 30]}, LOWER]})) == [[20, 30], [50]]
    ids = [stored(server, "a"), stored(server, "b")]
    assert thresholds(server.result(job | {"model_ids": ids, "model_thresholds": {ids[1]: [70]}})) == [[50], [70]]
    stranger = job | {"model_ids": ids[:1], "model_thresholds": {ids[1]: [70]}}
    assert ids[1] in refusal(server.post("/v1/jobs", json=stranger))["detail"]


def test_outcomes_and_their_csv_carry_the_models_names(server):
    ids = [stored(server, "=Upper lake"), str(uuid4())]
    for job in ({"kind": "fit"}, {"kind": "forecast", "horizon": 1}, {"kind": "backtest", "horizon": 900}):
        job_id = server.submit(job | {"model_ids": ids})
        assert [row["name"] for row in table(server, job_id)] == ["'=Upper lake", ""]
        assert [outcome["name"] for outcome in server.ok(f"/v1/jobs/{job_id}/outcomes")["items"]] == [
            "=Upper lake",
            None,
        ]


def test_a_fleets_backtest_gives_what_each_series_gives_alone(either):
    job = {"kind": "backtest", "horizon": 2, "origins": 3}
    job_id = either.submit(job | {"series": [UPPER, {"values": [0.5]}, LOWER], "models": [BARMA]})
    rows, result = table(either, job_id), either.ok(f"/v1/jobs/{job_id}/result")
    alone = [either.result(job | {"series": series, "models": [BARMA]}) for series in (UPPER, LOWER)]
    assert [outcome["backtest"] for outcome in result["outcomes"]] == [alone[0], None, alone[1]]
    assert (result["failed"], result["outcomes"][1]["error"]["code"]) == (1, "too_short")
    assert [float(row["crps"]) for row in rows if (row["id"], row["step"]) == ("low", "all")] == [
        model["overall"]["crps"] for model in alone[1]["models"]
    ]
    assert either.result(job | {"model_ids": [stored(either, "a")]})["outcomes"][0]["backtest"] == alone[0]


def test_a_job_names_its_subject(server):
    lake, model_id = Lake(server, name="Upper lake").filled(), stored(server, "Stored")
    sources = [
        {"series": UPPER},
        {"series": [UPPER, LOWER]},
        {"model_id": model_id},
        {"model_id": lake.get()["model_id"]},
    ]
    subjects = [
        server.ok("/v1/jobs", {"kind": "backtest", "horizon": 1, "origins": 1} | one)["subject"] for one in sources
    ]
    assert [tuple(subject[name] for name in ("count", "name", "model_id", "asset")) for subject in subjects] == [
        (1, "up", None, None),
        (2, None, None, None),
        (1, "Stored", model_id, None),
        (1, "Upper lake", lake.get()["model_id"], lake.key),
    ]
