from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.support.http import BARMA, refusal
from tests.support.models import codes, series_body


def store(server, **series):
    response = server.post("/v1/models", json={"series": series_body(**series), "model": BARMA})
    assert response.status_code == 201, response.text
    return response.headers["location"]


def forecast(server, path, query=""):
    return server.ok(f"{path}/forecasts{query}", {"horizon": 3})["forecast"]


def test_create_list_read_and_delete(either):
    name = f"'; DROP TABLE models; -- %{uuid4()}"
    ids = [either.ok("/v1/models", {"series": series_body(), "name": name})["id"] for _ in range(3)]
    first = either.get("/v1/models", params={"name": name, "limit": 2}).json()
    second = either.get("/v1/models", params={"name": name, "offset": first["next_offset"]}).json()
    assert [model["id"] for model in first["items"] + second["items"]] == ids[::-1]
    assert (first["total"], second["next_offset"]) == (3, None)
    assert either.ok(f"/v1/models/{ids[0]}") == second["items"][0]
    forecast(either, f"/v1/models/{ids[0]}")
    assert either.delete(f"/v1/models/{ids[0]}").status_code == 204
    assert refusal(either.post(f"/v1/models/{ids[0]}/forecasts", json={"horizon": 1}), 404)["code"] == "model_not_found"


@pytest.mark.parametrize(
    "body",
    [
        {"series": {"values": [5, 6]}},
        {"series": series_body(3), "model": BARMA},
        {"series": series_body(), "name": "a\0"},
    ],
)
def test_bad_input_stores_nothing(either, body):
    before = either.ok("/v1/models")["total"]
    refusal(either.post("/v1/models", json=body))
    assert either.ok("/v1/models")["total"] == before


def test_appending_moves_the_origin_and_a_retry_changes_nothing(either):
    path = store(either)
    before = either.ok(path)
    reading = {"values": [round(forecast(either, path)["intervals"][0]["upper"][0], 2)], "timestamps": ["2017-07-01"]}
    first, again = (either.ok(f"{path}/observations", reading) for _ in range(2))
    assert first["observations"][0]["predictive_quantile"] == pytest.approx(0.9, abs=0.015)
    assert [answer["observations"][0]["outcome"] for answer in (first, again)] == ["added", "unchanged"]
    assert (again["parameters"], again["n_observations"], again["updated_at"]) == (
        before["parameters"],
        151,
        first["updated_at"],
    )
    assert forecast(either, path)["timestamps"][0] == "2017-08-01"


def test_a_conflict_is_refused_whole_unless_it_is_a_correction(either):
    path, readings = store(either), {"values": [1.5, 60], "timestamps": ["2017-06-01", "2017-07-01"]}
    before = forecast(either, path)
    assert "2017-06-01" in refusal(either.post(f"{path}/observations", json=readings), 409)["detail"]
    assert forecast(either, path) == before
    corrected = either.ok(f"{path}/observations", readings | {"correction": True})
    assert [entry["outcome"] for entry in corrected["observations"]] == ["corrected", "added"]
    assert either.ok(f"{path}/export")["series"]["values"][-2:] == [1.5, 60]


def test_withdrawing_the_newest_reading_takes_the_origin_back(server):
    path = store(server)
    before = forecast(server, path)
    server.ok(f"{path}/observations", {"values": [50], "timestamps": ["2018-07-01"]})
    server.ok(f"{path}/observations", {"values": [None], "timestamps": ["2018-07-01"], "correction": True})
    assert forecast(server, path) == before


@pytest.mark.parametrize(
    ("readings", "code"),
    [
        ({"values": [50], "timestamps": ["2017-07-15"]}, "irregular_timestamps"),
        ({"values": [50], "timestamps": ["2071-07-01"]}, "sparse_timestamps"),
        ({"values": [50], "timestamps": ["1990-07-01"]}, "before_start"),
        ({"values": [50, 51], "timestamps": ["2017-07-01"] * 2}, "duplicate_timestamps"),
        ({"values": [50], "covariates": {"rain": [1]}}, "covariate_mismatch"),
        ({"values": [-9999]}, "out_of_bounds"),
    ],
)
def test_bad_readings_are_refused(server, readings, code):
    path = store(server)
    assert refusal(server.post(f"{path}/observations", json=readings))["code"] == code
    assert server.ok(path)["series"]["length"] == 150


def test_a_reading_on_a_bound_is_taken_and_reported(server):
    path = store(server)
    assert {"held_inside", "retry_would_repeat"} <= codes(server.ok(f"{path}/observations", {"values": [100]}))
    assert 50 < forecast(server, path)["median"][0] < 100
    assert "margin" in codes(server.ok(f"{path}/refit", {}))


def test_concurrent_appends_and_refits_lose_nothing(either):
    path = store(either)

    def send(step):
        either.ok(f"{path}/observations", {"values": [40 + step], "start_index": 150 + step})
        return step % 5 or either.ok(f"{path}/refit", {})

    with ThreadPoolExecutor(10) as pool:
        list(pool.map(send, reversed(range(30))))
    assert either.ok(f"{path}/export")["series"]["values"][150:] == list(range(40, 70))
    assert either.ok(path)["version"] == 7


def test_a_refit_is_a_new_version_and_the_old_one_stays(either):
    path = store(either)
    either.ok(f"{path}/observations", {"values": [20, 90]})
    old, old_forecast = either.ok(path), forecast(either, path)
    new = either.ok(f"{path}/refit", {})
    either.ok(f"{path}/observations", {"values": [70]})
    assert (new["version"], new["n_fitted"]) == (2, 152)
    assert new["parameters"] != old["parameters"]
    assert either.ok(f"{path}?version=1") == either.ok(f"{path}/versions")["items"][0] == old
    assert forecast(either, path, "?version=1") == old_forecast
    refusal(either.get(f"{path}?version=3"), 404)


def test_an_export_forecasts_the_same_elsewhere(server, celery_server):
    path = store(server, start="2005-01-31")
    document = server.ok(f"{path}/export")
    imported = celery_server.ok("/v1/models/import?name=copy", document)
    assert forecast(celery_server, f"/v1/models/{imported['id']}") == forecast(server, path)
    assert imported["name"] == "copy"
    assert server.ok("/v1/models/import", celery_server.ok(f"/v1/models/{imported['id']}/export"))["name"] == "copy"
    document["state"]["estimates"].pop()
    assert refusal(server.post("/v1/models/import", json=document))["code"] == "invalid_model_document"


def test_a_stored_model_forecasts_the_same_after_a_restart(each_database):
    server = each_database.serve()
    path = store(server)
    before = forecast(server, path)
    server.kill()
    assert forecast(each_database.serve(), path) == before


def test_an_idempotency_key_replays_the_first_answer(either):
    body, headers = {"series": series_body(), "name": str(uuid4())}, {"Idempotency-Key": str(uuid4())}
    refusal(either.post("/v1/models", json={"series": {"values": [7]}}, headers=headers))
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: either.post("/v1/models", json=body, headers=headers), range(6)))
    assert len({(answer.status_code, answer.text, answer.headers["location"]) for answer in answers}) == 1
    assert sum("idempotent-replayed" in answer.headers for answer in answers) == 5
    assert either.ok(f"/v1/models?name={body['name']}")["total"] == 1
    assert (
        refusal(either.post("/v1/models", json=body | {"name": "other"}, headers=headers))["code"]
        == "idempotency_key_reused"
    )

    path = answers[0].headers["location"]
    for route, change in (
        (f"{path}/observations", {"values": [50]}),
        (f"{path}/refit", None),
        ("/v1/jobs", {"kind": "fit", "series": series_body()}),
    ):
        headers = {"Idempotency-Key": str(uuid4())}
        assert len({either.post(route, json=change, headers=headers).text for _ in range(2)}) == 1
    assert (either.ok(path)["n_observations"], either.ok(path)["version"]) == (151, 2)


@pytest.mark.parametrize("plot", ["forecast?thresholds=40&levels=50", "diagnostics?format=png", "precision", "fitted"])
def test_plots_of_a_stored_model(server, plot):
    response = server.get(f"{store(server)}/plots/{plot}")
    assert response.headers["content-type"] == ("image/png" if "png" in plot else "image/svg+xml")
    assert len(response.content) > 10_000


def test_only_an_additive_model_has_smooths_to_plot(server):
    additive = server.ok("/v1/models", {"series": series_body(), "model": {"type": "aar", "lags": 4}})["id"]
    assert len(server.get(f"/v1/models/{additive}/plots/smooths?format=png").content) > 10_000
    assert refusal(server.get(f"{store(server)}/plots/smooths"))["code"] == "no_smooths"


def test_estimates_come_at_any_level_with_their_covariance(server):
    path = store(server)
    answer = server.ok(f"{path}/estimates?level=50")
    assert answer["covariance"]["names"] == ["intercept", "ar1", "ma1", "precision"]
    for index, entry in enumerate(answer["parameters"]):
        assert entry["upper"] - entry["estimate"] == pytest.approx(0.67449 * entry["std_error"], rel=1e-4)
        assert answer["covariance"]["matrix"][index][index] == pytest.approx(entry["std_error"] ** 2)
    assert len(server.get(f"{path}/estimates?format=csv").text.splitlines()) == 5
    refusal(server.get(f"{path}/estimates?level=100"))


def test_a_hypothesis_is_tested_on_any_version(server):
    path, body = store(server), {"hypothesis": {"ar1": 0.5, "ma1": 0}}
    answer = server.ok(f"{path}/tests", body)
    assert [(test["test"], test["df"]) for test in answer["tests"]] == [
        ("wald", 2),
        ("likelihood_ratio", 2),
        ("score", 2),
    ]
    restricted = server.ok("/v1/models", {"series": series_body(), "model": BARMA | {"fixed": body["hypothesis"]}})
    gain = server.ok(path)["log_likelihood"] - restricted["log_likelihood"]
    assert answer["tests"][1]["statistic"] == pytest.approx(2 * gain, abs=1e-4)
    server.ok(f"{path}/observations", {"values": [50, 70, 40]})
    server.ok(f"{path}/refit", {})
    assert server.ok(f"{path}/tests?version=1", body)["tests"] == answer["tests"]
    assert server.ok(f"{path}/tests", body)["tests"] != answer["tests"]


@pytest.mark.parametrize(
    ("hypothesis", "code"),
    [({}, "invalid_request"), ({"ar7": 0}, "parameter_mismatch"), ({"precision": -1}, "invalid_parameter")],
)
def test_a_hypothesis_that_cannot_be_tested_is_refused(server, hypothesis, code):
    assert refusal(server.post(f"{store(server)}/tests", json={"hypothesis": hypothesis}))["code"] == code
