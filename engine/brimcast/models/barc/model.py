"""Fitting βARC. With the orbit as a known offset it is the shared recursion, so only the map needs a search."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Flags, Floats
from brimcast.errors import InputError, Notice
from brimcast.kernels.arma.fitting import fit_many
from brimcast.kernels.arma.layout import CONSTANT, Structure
from brimcast.kernels.chaos import orbits
from brimcast.kernels.families import BETA
from brimcast.kernels.links import IDENTITY, LINK_CODES, to_link_scale
from brimcast.models.barc.spec import MAPS, STARTING_POINTS, Barc
from brimcast.models.checks import expect, require_data
from brimcast.models.data import ModelData
from brimcast.models.design import Design, Future, plan_design
from brimcast.models.maximum import NO_RESIDUALS, NO_START, TOLERANCE, require_maximum
from brimcast.models.recursive import LEAST_PRECISION, RecursiveModel, RecursiveState, polynomial
from brimcast.models.redundancy import refuse_redundant
from brimcast.models.sample import NO_OFFSETS, Sample, with_gaps_until
from brimcast.models.spec import lag_list
from brimcast.schema import StoredArray
from brimcast.series import Series
from brimcast.series.scaling import Scaled
from brimcast.statistics.accuracy import accuracy
from brimcast.statistics.autocorrelation import SCREEN_LEVEL, single_test
from brimcast.statistics.inference import Parameter, wald

# Candidates are compared at this tolerance, which leaves each within 0.005 of its log-likelihood.
_SEARCH_TOLERANCE = 1e-2
# The points tried around a peak, as shares of the spacing of the grid before.
_ZOOM = np.array([-4, -3, -2, -1, 1, 2, 3, 4]) / 5
# An orbit is held this far inside the unit interval, where its link is finite.
_EDGE = 1e-9
# The log odds of the y at which g(y) = 0. For the other links they are 0.
_LOG_ODDS_AT_ZERO = {"cloglog": math.log(math.e - 1), "loglog": -math.log(math.e - 1)}
_LJUNG_BOX_LAGS = 20


@dataclass
class BarcState(RecursiveState):
    map_parameter: Annotated[float, Field(gt=0, le=1000)]
    # Orbits differ between machines after a few dozen steps, so the fitted one is stored.
    orbit: StoredArray
    # Whether the fit passes the paper's screen. A document of format 1 knows that only of a search by MAPE.
    passed_screen: bool = True


def _offsets(spec: Barc, points: Floats) -> Floats:
    """The orbits on the predictor's scale, after the steps that stand for g(y₀) = 0."""
    held = np.clip(points, _EDGE, 1 - _EDGE)
    if spec.map_link != "identity":
        held = to_link_scale(LINK_CODES[spec.map_link], np.log(held / (1 - held)).ravel()).reshape(held.shape)
    return np.hstack([np.zeros((len(held), spec.memory)), held])


def _sample(spec: Barc, series: Series, scaled: Scaled, design: Design, stop: int, future: Future) -> Sample:
    """The series as the kernels take it, with steps put before it for the first lags, and no orbit yet."""
    lead = spec.memory
    structure = Structure(
        family=BETA,
        link=IDENTITY if spec.pure else LINK_CODES[spec.link],
        precision_link=CONSTANT,
        quantile=0.5,
        intercepts=0 if spec.pure else 1,
        regressors=design.row_count,
        ar=polynomial(spec.ar),
        ma=polynomial(0),
        guard_low=scaled.guard_low,
        guard_high=scaled.guard_high,
        least_precision=LEAST_PRECISION,
        start=lead,
        first_counted=lead,
    )
    # The likelihood covers every reading, so the steps before the first are given g(y) = 0.
    at_zero = _LOG_ODDS_AT_ZERO.get(spec.link, 0.0)
    log_odds = np.hstack([np.full((1, lead), at_zero), with_gaps_until(scaled.log_odds(), stop)])
    regressors = np.pad(design.matrix(series, 0, stop, future), ((0, 0), (lead, 0)))
    return Sample(structure, log_odds, regressors, NO_OFFSETS, -lead)


class _Fits(NamedTuple):
    """Fits from one starting point. Each field has an entry for each value of the map's parameter."""

    orbits: Floats
    estimates: Floats
    log_likelihoods: Floats
    converged: Flags
    information: Floats


class BarcSearch:
    """The best fit at each starting point u0."""

    def __init__(self, data: ModelData, spec: Barc) -> None:
        series = data.series
        self.data = data
        self.spec = spec
        self.scaled = data.scaled(spec.margin)
        self.design = _plan_regressors(series, spec)
        require_data(self.scaled, self.scaled.readings - spec.memory, spec.size + len(series.covariates) + 1, spec)
        self.sample = _sample(spec, series, self.scaled, self.design, len(series), {})
        refuse_redundant(self.design, self.sample.regressors[:, spec.memory :][:, ~np.isnan(self.scaled.values)])
        self.starting_points = STARTING_POINTS if spec.u0 is None else np.array([spec.u0])

    def _fit(self, u0: float, parameters: Floats, tolerance: float) -> _Fits:
        """A fit for each value of the map's parameter."""
        points = orbits(MAPS[self.spec.map].code, parameters, u0, len(self.data.series))
        structure, log_odds, regressors, _, _ = self.sample
        estimates, log_likelihoods, converged, information, _, _ = fit_many(
            structure, log_odds, regressors, _offsets(self.spec, points), NO_START, tolerance, NO_RESIDUALS
        )
        return _Fits(points, estimates, log_likelihoods, converged, information)

    def _best_parameter(self, u0: float) -> float:
        """The map's parameter with the highest likelihood that a search from this starting point finds."""
        # The likelihood is rough in the parameter, so this zooms in on grids and uses no derivative.
        grid = MAPS[self.spec.map].grid
        log_likelihoods = self._fit(u0, grid, _SEARCH_TOLERANCE).log_likelihoods
        if not MAPS[self.spec.map].is_continuous:
            return float(grid[log_likelihoods.argmax()])
        tried = grid
        # One starting point can afford several peaks. Among 900, each is another start anyway.
        peaks, zooms = (1, 2) if self.spec.u0 is None else (5, 6)
        for peak in np.argsort(-log_likelihoods)[:peaks]:
            centre = grid[peak]
            best = log_likelihoods[peak]
            spacing = np.gradient(grid)[peak]
            for _ in range(zooms):
                near = np.clip(centre + spacing * _ZOOM, grid[0], grid[-1])
                found = self._fit(u0, near, _SEARCH_TOLERANCE).log_likelihoods
                if found.max() > best:
                    centre = near[found.argmax()]
                    best = found.max()
                spacing /= 5
            tried = np.append(tried, centre)
            log_likelihoods = np.append(log_likelihoods, best)
        return float(tried[log_likelihoods.argmax()])

    def fit_at(self, u0: float) -> "BarcModel":
        """The model from this starting point, with the spec's map parameter or else the best that is found."""
        parameter = self.spec.map_parameter
        if parameter is None:
            parameter = self._best_parameter(u0)
        fits = self._fit(u0, np.array([parameter]), TOLERANCE)
        state = BarcState(
            margin=self.scaled.margin,
            design=self.design,
            converged=bool(fits.converged[0]),
            length=len(self.data.series),
            readings=self.scaled.readings,
            estimates=fits.estimates[0],
            information=fits.information[0],
            log_likelihood=fits.log_likelihoods.item(),
            map_parameter=parameter,
            orbit=fits.orbits[0],
        )
        return BarcModel(self.spec, self.data, state)

    def fits(self) -> Iterator["BarcModel"]:
        """The model from each starting point in turn."""
        return map(self.fit_at, self.starting_points.tolist())

    def rank(self, model: "BarcModel") -> tuple[bool, bool, float]:
        """The sort key: converged fits first, then those that pass any screen, then by the criterion."""
        if not model.converged:
            return True, False, -model.log_likelihood
        is_screened_out = self.spec.screens and not model.passes_screen()
        if self.spec.u0_criterion == "likelihood":
            return False, is_screened_out, -model.log_likelihood
        return False, is_screened_out, 0.0 if model.mape is None else model.mape


class BarcModel(RecursiveModel[Barc, BarcState]):
    """A fitted βARC: η_t = α + x_t'β + Σ φ_i [g(y_{t−i}) − x_{t−i}'β] + h(T^{t−1}(u₀)), for a map T."""

    state_type = BarcState
    state_grows = True

    @classmethod
    def check_data(cls, data: ModelData, spec: Barc) -> BarcSearch:
        return BarcSearch(data, spec)

    @classmethod
    def estimate(cls, data: ModelData, spec: Barc) -> Self:
        search = cls.check_data(data, spec)
        best = min(search.fits(), key=search.rank)
        require_maximum(best.log_likelihood, best.state.information, spec)
        return cls(spec, data, replace(best.state, passed_screen=best.passes_screen()))

    @classmethod
    def from_parameters(cls, data: ModelData, spec: Barc, parameters: Mapping[str, float]) -> Self:
        given = dict(parameters)
        map_options = {name: given.pop(name) for name in ("map_parameter", "u0") if name in given}
        try:
            spec = Barc.model_validate(spec.model_dump() | map_options)
        except ValueError:
            raise InputError(
                "invalid_parameter",
                f"u0 must be between 0 and 1, and map_parameter {MAPS[spec.map].allowed}.",
                "/parameters",
            ) from None
        if spec.map_parameter is None or spec.u0 is None:
            raise InputError(
                "parameter_mismatch", "To simulate βARC, give map_parameter and u0 in the model.", "/model"
            )
        design = _plan_regressors(data.series, spec)
        state = BarcState.of_parameters(
            given,
            _names(spec, design),
            spec.margin,
            design,
            map_parameter=spec.map_parameter,
            orbit=np.array([spec.u0]),
        )
        return cls(spec, data, state)

    def check_state(self) -> None:
        super().check_state()
        orbit = self.state.orbit
        is_in_range = bool(((orbit >= 0) & (orbit <= 1)).all())
        expect(orbit.ndim == 1 and len(orbit) > 0 and is_in_range, "the points of the orbit")

    @cached_property
    def names(self) -> list[str]:
        return _names(self.spec, self.state.design)

    @property
    def first_predicted(self) -> int:
        return 0

    def orbit_until(self, stop: int) -> Floats:
        """The stored orbit, continued from its last point where it is too short."""
        stored = self.state.orbit
        if stop <= len(stored):
            return stored[:stop]
        later = orbits(
            MAPS[self.spec.map].code, np.array([self.state.map_parameter]), float(stored[-1]), stop - len(stored) + 1
        )
        return np.concatenate([stored, later[0, 1:]])

    def advance(self, series: Series) -> Self:
        """The same fit on a longer series."""
        # The stored orbit grows with the series, so that another machine continues from the same point.
        state = replace(self.state, orbit=self.orbit_until(max(len(series), len(self.state.orbit))))
        return type(self)(self.spec, self.data_of(series), state)

    def sample_until(self, stop: int, future: Future) -> Sample:
        sample = _sample(self.spec, self.series, self.scaled, self.state.design, stop, future)
        return sample._replace(offsets=_offsets(self.spec, self.orbit_until(stop)[None]))

    @cached_property
    def parameters(self) -> list[Parameter]:
        """Standard errors take the orbit as given. The map's parameter has none: its likelihood is not smooth."""
        *coefficients, precision = super().parameters
        return [*coefficients, wald("map_parameter", self.state.map_parameter), precision]

    @property
    def parameter_root(self) -> Floats | None:
        root = super().parameter_root
        return None if root is None else np.insert(root, -1, 0.0, axis=0)

    @property
    def parameter_count(self) -> float:
        is_estimated = self.spec.map_parameter is None
        return len(self.names) + 1 if is_estimated else len(self.names)

    @cached_property
    def mape(self) -> float | None:
        """The MAPE of the one-step predictions, over the steps that the model was fitted on."""
        return accuracy(self.scaled.clipped()[: self.state.length], self.fitted()[: self.state.length], 1.0).mape

    def passes_screen(self) -> bool:
        """Whether every coefficient is significant and the residuals pass Ljung-Box, as the paper asks."""
        *coefficients, _map_parameter, _precision = self.parameters
        if any(entry.p_value is None or entry.p_value >= SCREEN_LEVEL for entry in coefficients):
            return False
        test = single_test("ljung_box", self.residuals("raw"), self.fitted_lags, _LJUNG_BOX_LAGS)
        return test is not None and test.p_value is not None and test.p_value >= SCREEN_LEVEL

    @property
    def details(self) -> Document:
        return {"u0": float(self.state.orbit[0]), "mape": self.mape}

    def own_warnings(self) -> list[Notice]:
        notices = super().own_warnings()
        if self.spec.map == "multiplicative" and self.state.map_parameter % 2 == 0:
            message = (
                "With an even multiplier the orbit collapses to 0 within about 53 steps in floating point."
                " Use an odd one."
            )
            notices.append(Notice(code="orbit_collapses", message=message))
        if self.spec.u0 is None:
            message = (
                "u0 is the best of 900 starting points, which flatters the likelihood and the criteria. Judge"
                " the model by a backtest."
            )
            notices.append(Notice(code="searched_u0", message=message))
        return notices if self.state.passed_screen else [*notices, _screen_notice(self.spec)]


def _screen_notice(spec: Barc) -> Notice:
    """For a chosen fit that fails the screen."""
    if spec.screens:
        best = "smallest MAPE" if spec.u0_criterion == "mape" else "highest likelihood"
        message = (
            f"No fit has significant coefficients and passes Ljung-Box at 20 lags. This is the one with the {best}."
        )
        return Notice(code="none_passed", message=message)
    remedy = (
        'Set "screen": true to take the best fit that passes.' if spec.u0 is None else "Try other lags, or another u0."
    )
    message = (
        "This fit fails the paper's screen: a coefficient is not significant at 5%, or the residuals fail Ljung-Box"
        f" at 20 lags. {remedy}"
    )
    return Notice(code="failed_screen", message=message)


def _plan_regressors(series: Series, spec: Barc) -> Design:
    """The design of the covariates and harmonics. Raises InputError where a pure model has covariates."""
    if spec.pure and series.covariates:
        raise InputError(
            "covariate_mismatch",
            'The pure βARC takes no covariates. Remove them, or set "pure": false.',
            "/series/covariates",
        )
    return plan_design(series, spec.harmonics)


def _names(spec: Barc, design: Design) -> list[str]:
    """The names of the estimates, in the kernels' order."""
    names = [] if spec.pure else ["intercept"]
    return [*names, *design.names, *(f"ar{lag}" for lag in lag_list(spec.ar)), "precision"]
