import csv
import io

import pytest

from brimcast_service.api import examples
from tests.support.assets import Lake
from tests.support.http import BARMA, refusal
from tests.support.models import series_body
from tests.support.processes import wait_for
from tests.support.shared import reference

LONG = {"kind": "portmanteau", "series": series_body(), "model": BARMA, "replications": 1_000_000}


def without_ids(document):
    if isinstance(document, dict):
        return {name: without_ids(value) for name, value in document.items() if name not in ("id", "model_id")}
    return [without_ids(entry) for entry in document] if isinstance(document, list) else document


def test_the_bootstrap_of_the_reference_model(either):
    request = reference("fits")[0]["request"]
    model = either.ok("/v1/models", {"series": request["series"], "model": request["model"]})
    response = either.post("/v1/jobs", json={"kind": "portmanteau", "model_id": model["id"], "lags": [5, 10]})
    assert (response.status_code, response.headers["location"]) == (202, f"/v1/jobs/{response.json()['id']}")
    job = either.finished(response.json()["id"])
    assert job["progress"] == {"done": 1000, "total": 1000}
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["result"]["failed_replications"] <= 10
    for test in job["result"]["tests"]:
        if test["test"] in ("q4", "ljung_box"):
            assert test["bootstrap_p_value"] == pytest.approx(test["p_value"], abs=0.15)


@pytest.mark.parametrize("kind", examples.JOBS)
def test_every_kind_gives_the_same_result_embedded_and_on_celery(server, celery_server, kind):
    body = examples.JOBS[kind]["value"]
    if kind == "refresh":
        # With no names it would find whichever failed assets other tests have left on each server.
        Lake(celery_server, key := Lake(server).filled().key).filled()
        body = body | {"assets": [key]}
    assert without_ids(server.result(body)) == without_ids(celery_server.result(body))


def test_one_job_spreads_over_the_workers(celery_server):
    job_id = celery_server.submit(LONG | {"replications": 40_000})
    assert celery_server.finished(job_id)["status"] == "succeeded"
    assert all(job_id in worker.output for worker in celery_server.workers)


def test_progress_is_real_a_short_job_overtakes_and_cancelling_stops_the_work(either):
    path = f"/v1/jobs/{either.submit(LONG)}"
    wait_for(lambda: either.ok(path)["progress"]["done"] > 0)
    either.result(LONG | {"replications": 100})
    assert either.get(path).headers["retry-after"] == "1"
    assert path.endswith(either.ok("/v1/jobs?status=running")["items"][0]["id"])
    refusal(either.get(f"{path}/result"), 409)
    cancelled = either.ok(f"{path}/cancel", {})
    assert cancelled["status"] == "cancelled"
    assert 0 < cancelled["progress"]["done"] < cancelled["progress"]["total"]
    finished = either.submit(LONG | {"replications": 100})
    either.finished(finished)
    assert either.ok(f"{path}/cancel", {}) == cancelled
    assert refusal(either.post(f"/v1/jobs/{finished}/cancel"), 409)["code"] == "job_finished"


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (LONG | {"lags": [2]}, "invalid_lags"),
        (LONG | {"series": series_body(4)}, "too_short"),
        (LONG | {"replications": 10**7}, "limit_exceeded"),
        ({"kind": "portmanteau"}, "invalid_request"),
        ({"kind": "selection", "series": series_body(20), "max_ar": 8, "max_ma": 8}, "grid_too_large"),
        (
            {"kind": "selection", "series": series_body(), "model": {"type": "setar"}, "criterion": "eic1"},
            "invalid_criterion",
        ),
        ({"kind": "backtest", "series": series_body(20), "horizon": 12, "origins": 12}, "too_short"),
        ({"kind": "fit", "series": series_body(bounds=[0, 1])}, "out_of_bounds"),
    ],
)
def test_impossible_jobs_are_refused_at_submission(server, body, code):
    before = server.ok("/v1/jobs")["total"]
    assert refusal(server.post("/v1/jobs", json=body))["code"] == code
    assert server.ok("/v1/jobs")["total"] == before


def test_a_selection_stores_the_selected_model(either):
    result = either.result({"kind": "selection", "series": series_body(), "max_ar": 2, "max_ma": 1, "name": "chosen"})
    stored = either.ok(f"/v1/models/{result['selected']['model_id']}")
    assert (stored["spec"], stored["name"]) == (result["selected"]["spec"], "chosen")
    assert stored["spec"] == next(entry["spec"] for entry in result["candidates"] if entry["q4"]["passed"])


def test_a_fleet_has_an_outcome_for_each_series_in_pages_and_as_csv(either):
    fleet = [series_body(40, seed, id=f"lake {seed}") for seed in range(120)]
    fleet[1] |= {"bounds": [0, 1]}
    fleet[2] |= {"id": "=HYPERLINK(1)", "bounds": [-50, 200]}
    job_id = either.submit({"kind": "forecast", "series": fleet, "model": BARMA, "horizon": 2, "paths": 100})
    result = either.finished(job_id)["result"]
    assert (result["succeeded"], result["failed"], result["next_offset"]) == (119, 1, 100)
    assert result["outcomes"][1]["error"]["code"] == "out_of_bounds"
    last = either.ok(f"/v1/jobs/{job_id}/outcomes?offset=100")["items"][-1]
    alone = {"series": fleet[-1], "model": BARMA, "horizon": 2, "paths": 100, "seed": last["seed"]}
    assert last["forecast"] == either.ok("/v1/forecasts", alone)["forecast"]
    rows = list(csv.DictReader(io.StringIO(either.get(f"/v1/jobs/{job_id}/result?format=csv").text)))
    assert (len(rows), rows[3]["id"], float(rows[-1]["median"])) == (
        239,
        "'=HYPERLINK(1)",
        last["forecast"]["median"][-1],
    )


def test_a_fitted_fleet_can_be_refitted_and_forecast_by_its_ids(either):
    fitted = either.result({"kind": "fit", "series": [series_body(60, seed, id=f"lake {seed}") for seed in range(3)]})
    ids = [outcome["model"]["id"] for outcome in fitted["outcomes"]]
    either.delete(f"/v1/models/{ids[2]}")
    assert either.result({"kind": "fit", "model_ids": ids})["failed"] == 1
    outcomes = either.result({"kind": "forecast", "model_ids": ids, "horizon": 1})["outcomes"]
    assert [(outcome["model"]["name"], outcome["model"]["version"]) for outcome in outcomes[:2]] == [
        ("lake 0", 2),
        ("lake 1", 2),
    ]
    assert outcomes[2]["error"]["code"] == "model_not_found"


@pytest.mark.parametrize("kind", ["portmanteau", "selection", "backtest", "exploration"])
def test_plots_of_results(server, kind):
    job_id = server.submit(examples.JOBS[kind]["value"])
    result = server.finished(job_id)["result"]
    for plot in [kind] if kind != "exploration" else set(result) - {"warnings"}:
        assert server.get(f"/v1/jobs/{job_id}/plots/{plot}").text.rstrip().endswith("</svg>")
    refusal(server.get(f"/v1/jobs/{job_id}/plots/{'selection' if kind != 'selection' else 'histogram'}"), 404)
