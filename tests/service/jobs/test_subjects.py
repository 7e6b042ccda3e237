"""What a job says of the model that it studied, and what it leaves behind."""

from uuid import uuid4

import pytest

from tests.support.http import BARMA, refusal
from tests.support.models import levels

SERIES = {"values": levels(60).tolist(), "bounds": [0, 100]}


def test_a_job_names_the_spec_and_version_that_it_tested(server):
    model = server.ok("/v1/models", {"series": SERIES, "model": BARMA})
    job_id = server.submit({"kind": "portmanteau", "model_id": model["id"], "replications": 0})
    server.ok(f"/v1/models/{model['id']}/refit", {"model": {"type": "linear"}})
    subject = server.finished(job_id)["subject"]
    assert (subject["spec"], subject["model_version"]) == (model["spec"], 1)
    job = server.ok("/v1/jobs", {"kind": "portmanteau", "series": SERIES, "model": BARMA, "replications": 0})
    assert (job["subject"]["spec"], job["subject"]["model_version"]) == (model["spec"], None)


def test_a_selection_need_not_store_its_winner_and_leads_to_its_comparison(either):
    name = str(uuid4())
    request = {"kind": "selection", "series": SERIES, "max_ar": 1, "max_ma": 0, "name": name, "store": False}
    selection = either.finished(either.submit(request))
    selected = selection["result"]["selected"]
    assert (selected["model_id"], either.ok(f"/v1/models?name={name}")["total"]) == (None, 0)

    backtest = {"kind": "backtest", "series": SERIES, "models": [selected["spec"]], "horizon": 1, "origins": 2}
    comparison = either.submit(backtest | {"follows": selection["id"]})
    either.submit(backtest)
    assert [job["id"] for job in either.ok(f"/v1/jobs?follows={selection['id']}")["items"]] == [comparison]
    assert refusal(either.post("/v1/jobs", json=backtest | {"follows": name}), 404)["code"] == "job_not_found"


@pytest.mark.parametrize(
    ("kind", "replications", "is_warned"),
    [
        ("portmanteau", 0, False),
        ("portmanteau", 19, True),
        ("portmanteau", 20, False),
        ("nonlinearity", 159, True),
        ("nonlinearity", 160, False),
    ],
)
def test_a_test_that_cannot_reject_says_so(server, kind, replications, is_warned):
    result = server.result({"kind": kind, "series": SERIES, "replications": replications})
    assert ("too_few_replications" in [warning["code"] for warning in result["warnings"]]) == is_warned
