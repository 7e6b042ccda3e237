"""What a Python caller naturally passes."""

import re
import sys
import textwrap
import types

import numpy as np
import pandas as pd
import pytest

import brimcast
from brimcast.models.registry import MODELS
from tests.support.models import MONTHLY, levels, monthly, noise
from tests.support.shared import ROOT

AR = brimcast.Barma(ar=1)


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        (brimcast.select, {"max_ar": 1, "max_ma": 0, "criterion": "aic"}),
        (brimcast.backtest, {"horizon": 2, "origins": 2}),
        (brimcast.portmanteau, {"replications": 10}),
        (brimcast.explore, {"tools": ["summary"]}),
        (brimcast.nonlinearity, {"replications": 10}),
    ],
)
def test_every_verb_takes_a_pandas_series(verb, options):
    values = pd.Series(levels() / 100, pd.date_range(MONTHLY["start"], periods=150, freq="MS"))
    assert verb(values, **options) == verb(brimcast.Series(values), **options)


def test_a_spec_may_be_a_dictionary_and_an_order_a_numpy_integer():
    assert brimcast.fit(monthly(), {"type": "barma", "ar": 1}).spec == brimcast.Barma(ar=np.int64(1)) == AR
    with pytest.raises(ValueError, match="ar"):
        brimcast.Barma(ar=True)


def test_masked_cells_are_gaps():
    np.testing.assert_array_equal(brimcast.Series(np.ma.masked_equal([1, -9, 3], -9)).values, [1, np.nan, 3])


def test_a_correction_keeps_the_stored_covariates():
    model = brimcast.fit(monthly(covariates={"rain": noise(150)}), AR)
    corrected = model.append([50], timestamps=["2017-06-01"], correction=True).series
    assert corrected.values[-1] == 50
    np.testing.assert_array_equal(corrected.covariates["rain"], noise(150))
    with pytest.raises(brimcast.InputError, match="rain"):
        model.append([50])


def test_an_hourly_model_takes_an_outage_of_days_but_not_a_mistyped_year():
    model = brimcast.fit(monthly(frequency="PT1H"), AR)
    assert len(model.append([50], timestamps=["2005-01-12T00:00"]).series) == 11 * 24 + 1
    with pytest.raises(brimcast.InputError, match="Check their dates"):
        model.append([50], timestamps=["2006-01-07T06:00"])


def test_the_manuals_new_model_works_as_written(monkeypatch):
    page = (ROOT / "docs/architecture.md").read_text()
    module = types.ModuleType("drift")
    monkeypatch.setitem(sys.modules, "drift", module)
    exec(textwrap.dedent(re.findall(r"```python\n(.*?) *```", page, re.DOTALL)[0]), vars(module))
    monkeypatch.setitem(MODELS, module.Drift, module.DriftModel)
    model = brimcast.fit(brimcast.Series(np.linspace(0.2, 0.58, 20)), module.Drift()).append([0.7])
    assert model.forecast(2).median == pytest.approx([0.72, 0.74])
    assert brimcast.diagnose(model).fitted[-1] == pytest.approx(0.6)
