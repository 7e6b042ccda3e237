import json
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.support.http import BARMA, refusal
from tests.support.models import EVERY_MODEL, codes, label, series_body
from tests.support.shared import reference


def assert_reproduces(answer, case, unit=1):
    parameters = {entry["name"]: entry for entry in answer["model"]["parameters"]}
    assert answer["model"]["converged"]
    assert answer["model"]["log_likelihood"] == pytest.approx(case["log_likelihood"], abs=1e-4)
    assert list(parameters) == list(case["estimates"])
    for name, error in case["std_errors"].items():
        assert parameters[name]["estimate"] == pytest.approx(case["estimates"][name], abs=0.01 * error)
        assert parameters[name]["std_error"] == pytest.approx(error, rel=0.005)
    assert np.array(answer["forecast"]["plug_in"]) / unit == pytest.approx(case["plug_in"], abs=1e-4)


@pytest.mark.parametrize("index", range(20))
def test_the_reference_fits(server, index):
    case = reference("fits")[index]
    assert_reproduces(server.ok("/v1/forecasts", case["request"]), case)


@pytest.mark.parametrize("index", range(9))
def test_the_reference_fits_with_long_memory_seasonal_lags_or_inflation(server, index):
    case = reference("extension_fits")[index]
    assert_reproduces(server.ok("/v1/forecasts", case["request"]), case)


def test_the_first_reference_fit_as_percentages(server):
    case = reference("fits")[0]
    series = {"values": [100 * value for value in case["request"]["series"]["values"]], "bounds": [0, 100]}
    assert_reproduces(server.ok("/v1/forecasts", case["request"] | {"series": series}), case, 100)


def test_every_figure_comes_from_the_returned_paths(server):
    body = {
        "series": series_body(),
        "horizon": 4,
        "paths": 500,
        "sample_paths": 500,
        "quantiles": [0.3],
        "thresholds": [45],
    }
    answer = server.ok("/v1/forecasts", body)
    forecast, paths = answer["forecast"], np.array(answer["forecast"]["sample_paths"])
    assert (forecast["frequency"], forecast["timestamps"][0]) == ("P1M", "2017-07-01")
    assert forecast["mean"] == pytest.approx(paths.mean(axis=0))
    found = [forecast["median"], forecast["quantiles"][0]["values"], forecast["intervals"][1]["upper"]]
    np.testing.assert_allclose(found, np.quantile(paths, [0.5, 0.3, 0.975], axis=0))
    assert forecast["risk"][0]["ever_below"][-1] == np.mean(paths.min(axis=1) < 45)
    assert server.ok("/v1/forecasts", body) == answer != server.ok("/v1/forecasts", body | {"seed": 2})


RAIN = {"covariates": {"rain": [step % 7 for step in range(150)]}}


@pytest.mark.parametrize(
    ("series", "fields", "code", "words", "pointer"),
    [
        ({"bounds": None}, {}, "out_of_bounds", '"bounds": [0, 100]', "/series/values"),
        ({"values": [50, 60, -9999] * 9}, {}, "out_of_bounds", "out_of_bounds", "/series/values"),
        ({"values": [50, float("nan")]}, {}, "invalid_request", "null", "/series/values/1"),
        ({"values": [50, "60"]}, {}, "invalid_request", "without quotes", "/series/values/1"),
        ({"values": [50, 60, 55]}, {}, "too_short", "at least 8", "/series/values"),
        ({"values": []}, {}, "too_short", "no values", "/series/values"),
        ({"values": [50] * 40}, {}, "constant_series", "auto", "/series/values"),
        ({"bounds": [100, 0]}, {}, "invalid_bounds", "reversed", "/series/bounds"),
        ({"bounds": [5, 5]}, {}, "invalid_bounds", "equal", "/series/bounds"),
        ({"frequency": "monthly"}, {}, "invalid_frequency", "P1M", "/series/frequency"),
        ({}, {"horizn": 3}, "invalid_request", "Did you mean 'horizon'", "/horizn"),
        ({}, {"model": BARMA | {"lags": 1}}, "invalid_request", "unknown", "/model/lags"),
        ({}, {"model": {"type": "arima"}}, "invalid_request", "'barma'", "/model"),
        ({}, {"levels": [0.95]}, "invalid_request", "send 95", "/levels/0"),
        ({}, {"levels": [100]}, "invalid_request", "below 100", "/levels/0"),
        (RAIN, {}, "future_covariates_missing", "'rain'", "/future_covariates"),
        (RAIN, {"future_covariates": {"rain": [1, 2]}}, "future_covariates_missing", "has 2", "/future_covariates"),
        (RAIN, {"future_covariates": {"rian": [1, 2, 3]}}, "covariate_mismatch", "'rian'", "/future_covariates"),
    ],
)
def test_bad_input_names_its_cause(server, series, fields, code, words, pointer):
    body = {"series": series_body() | series, "model": BARMA, "horizon": 3} | fields
    problem = refusal(server.post("/v1/forecasts", content=json.dumps(body)))
    assert (problem["code"], problem["errors"][0]["pointer"]) == (code, pointer)
    assert words in problem["detail"]


@pytest.mark.parametrize("content", [b'{"series": ', b"\xff\xfe", b'{"a": "\\ud800"}', b"date,level\n"])
def test_broken_json(server, content):
    assert refusal(server.post("/v1/forecasts", content=content), 400)["code"] == "invalid_json"


def test_unknown_routes_methods_and_query_parameters(server):
    assert refusal(server.get("/v1/nothing"), 404)["code"] == "not_found"
    assert refusal(server.get("/v1/forecasts"), 405)["code"] == "method_not_allowed"
    assert "Did you mean 'limit'" in refusal(server.get("/v1/models?limt=3"))["detail"]


def test_a_threshold_in_the_wrong_unit_is_warned_of(server):
    assert "threshold_outside_bounds" in codes(
        server.ok("/v1/forecasts", {"series": series_body(), "horizon": 1, "thresholds": [200]})
    )


@pytest.mark.parametrize("spec", EVERY_MODEL, ids=label)
def test_every_model_goes_through_every_route(server, spec):
    model = server.ok("/v1/models", {"series": series_body(), "model": spec.model_dump(mode="json")})
    path, options = f"/v1/models/{model['id']}", {"horizon": 3, "thresholds": [40]}
    direct = server.ok("/v1/forecasts", {"series": series_body(), "model": model["spec"], **options})
    assert server.ok(f"{path}/forecasts", options)["forecast"] == direct["forecast"]
    assert 0 <= server.ok(f"{path}/observations", {"values": [55]})["observations"][0]["predictive_quantile"] <= 1
    assert len(server.ok(f"{path}/diagnostics")["fitted"]) == 151
    assert (
        len(server.ok("/v1/simulations", {"model_id": model["id"], "length": 5, "burn_in": 3})["series"][0]["values"])
        == 5
    )
    tests = server.result({"kind": "portmanteau", "model_id": model["id"], "replications": 8})["tests"]
    assert all(0 < test["bootstrap_p_value"] <= 1 for test in tests)
    assert (
        server.result({"kind": "backtest", "model_id": model["id"], "horizon": 2, "origins": 2})["models"][0]["spec"]
        == model["spec"]
    )
    assert server.ok(f"{path}/refit", {})["n_fitted"] == 151


def test_a_simulated_series_can_be_sent_back_to_recover_its_parameters(server):
    truth = {"intercept": 0.2, "yearly.cos1": 0.3, "yearly.sin1": -0.5, "ar1": 0.5, "precision": 80}
    spec = {"type": "barma", "ar": 1, "harmonics": 1}
    time = {"start": "1900-01-01", "frequency": "P1M", "bounds": [0, 100]}
    drawn = server.ok("/v1/simulations", {"model": spec, "parameters": truth, "length": 3000, "burn_in": 17, **time})
    for entry in server.ok("/v1/forecasts", {"series": drawn["series"][0], "model": spec, "horizon": 1})["model"][
        "parameters"
    ]:
        assert entry["estimate"] == pytest.approx(truth[entry["name"]], abs=4 * entry["std_error"])
    assert (
        "precision"
        in refusal(server.post("/v1/simulations", json={"model": BARMA, "parameters": {"ar1": 0.5}, "length": 9}))[
            "detail"
        ]
    )


def test_plots_keep_names_as_text_under_concurrent_requests(server):
    body = {"series": series_body(id="$\\frac{$ --><script>alert(1)</script> 水"), "horizon": 6, "thresholds": [40]}
    with ThreadPoolExecutor(6) as pool:
        images = list(
            pool.map(lambda kind: server.post(f"/v1/forecasts?format={kind}", json=body).content, ["png", "svg"] * 4)
        )
    assert len(set(images[::2])) == 1
    assert images[0].startswith(b"\x89PNG")
    assert not [node for node in ElementTree.fromstring(images[1]).iter() if "script" in node.tag]
