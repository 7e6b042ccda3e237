"""Whatever the series and the options, a study either refuses at once or finishes, and its result can be drawn."""

import os
import random
from contextlib import suppress

import numpy as np
import pytest

import brimcast
from brimcast import plots
from brimcast.studies.backtesting.study import BacktestOptions, BacktestStudy
from brimcast.studies.diagnostics.portmanteau import PortmanteauOptions, PortmanteauStudy
from brimcast.studies.exploration.nonlinearity import NonlinearityOptions, NonlinearityStudy
from brimcast.studies.exploration.study import ExplorationOptions, ExplorationStudy
from brimcast.studies.selection.elimination import EliminationOptions, EliminationStudy
from brimcast.studies.selection.options import SelectionOptions
from brimcast.studies.selection.search import SelectionStudy
from tests.support.models import EVERY_MODEL, levels, noise

CASES = 15 * int(os.environ.get("BRIMCAST_TEST_EXAMPLES", "10"))


def awkward_series(pick):
    length = pick.choice([1, 3, 8, 12, 20, 40, 90])
    steps, usual = np.arange(length), levels(length, pick.randrange(99)) / 100
    shapes = [
        usual,
        usual,
        usual.round(),
        usual**30,
        1 - usual**20,
        0.5 + 1e-13 * usual,
        steps / length,
        0.3 + 0.4 * (steps % 2),
        0.5 + 0.2 * (steps == length // 2),
    ]
    shares = pick.choice(shapes).copy()
    shares[pick.choice([slice(0), slice(0), slice(3), slice(-4, None), slice(1, None, 2), slice(5, 30)])] = np.nan
    low, span = pick.choice([(0, 1), (0, 100), (-1e40, 2e40), (0, 1e-30)])
    time = pick.choice(
        [
            {},
            {"period": 2},
            *({"start": "2000-01-31", "frequency": step} for step in ("P1M", "P1M", "P3M", "P1Y", "PT6H")),
        ]
    )
    covariates = pick.choice(
        [None, None, {"x": pick.choice([1, 1e40, 1e-200]) * noise(length)}, {"x": 1.0 * (steps > length - 4)}]
    )
    return brimcast.Series(
        low + span * shares, bounds=pick.choice([None, *[(low, low + span)] * 4]), covariates=covariates, **time
    )


def accepted_study(pick, series, spec):
    match pick.randrange(6):
        case 0:
            return PortmanteauStudy(
                pick.choice([series, brimcast.fit(series, spec)]), PortmanteauOptions(replications=6)
            )
        case 1:
            criterion = pick.choice([None, "aicc", "mae", "mdv", "rhwe"])
            return SelectionStudy(
                series,
                SelectionOptions(
                    model=spec, max_ar=1, max_ma=1, max_hidden_units=1, criterion=criterion, horizon=2, origins=2
                ),
            )
        case 2:
            options = {"refit": pick.random() < 0.5, "window": pick.choice(["rolling", "expanding"])}
            return BacktestStudy(
                series,
                BacktestOptions(models=[spec], horizon=2, origins=3, step=pick.choice([1, 6]), paths=100, **options),
            )
        case 3:
            return ExplorationStudy(
                brimcast.fit(series, spec) if pick.random() < 0.3 else series, ExplorationOptions(skeleton_length=100)
            )
        case 4:
            return NonlinearityStudy(series, NonlinearityOptions(replications=4))
    return EliminationStudy(series, EliminationOptions(model=spec, lags=[0, 1]))


@pytest.mark.parametrize("seed", range(CASES))
def test_an_accepted_study_finishes(seed):
    pick, study, forecast = random.Random(seed), None, None
    series, spec = awkward_series(pick), pick.choice(EVERY_MODEL)
    with suppress(brimcast.InputError):
        model = brimcast.fit(series, spec)
        forecast = model.forecast(
            3, paths=50, future_covariates=dict.fromkeys(series.covariates, (0, 1, 0)), parameter_uncertainty=True
        )
        assert (
            "NaN"
            not in brimcast.summarise(model).model_dump_json()
            + brimcast.diagnose(model).model_dump_json()
            + forecast.report().model_dump_json()
        )
    with suppress(brimcast.InputError):
        study = accepted_study(pick, series, spec)
    if study:
        result = study.complete()
        assert type(result).model_validate_json(result.model_dump_json()) == result
        study.chosen_model(result)
    if seed % 10 == 0 and forecast:
        assert plots.render(plots.forecast(forecast, thresholds=[0.5])) != plots.render(plots.diagnostics(model))
