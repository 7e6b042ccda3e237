"""Telling routine warnings from those that need a look."""

from brimcast.errors import Notice
from tests.support.assets import Lake, months
from tests.support.http import BARMA
from tests.support.models import levels


def test_a_warning_has_the_severity_of_its_code(server):
    series = {"values": [*levels(30), None, *levels(30, 2)], "bounds": [0, 100]}
    answer = server.ok("/v1/forecasts", {"series": series, "model": BARMA, "horizon": 2, "thresholds": [500]})
    severities = {warning["code"]: warning["severity"] for warning in answer["warnings"]}
    assert (severities["gaps"], severities["threshold_outside_bounds"]) == ("note", "warning")


def test_a_notice_that_was_stored_without_a_severity_gets_it():
    assert Notice.model_validate_json('{"code": "cycle_left_out", "message": "Too short."}').severity == "note"


def test_an_error_has_no_severity(server):
    assert set(Lake(server).send(months(0, 1), [900])["error"]) == {"code", "message"}
