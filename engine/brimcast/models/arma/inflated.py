"""A fitted inflated βARMA, whose readings may rest on the bounds."""

import math

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import InputError, Notice
from brimcast.kernels.arma.layout import MASS_AT_ONE, MASS_AT_ZERO
from brimcast.kernels.links import LOGIT
from brimcast.models.arma.form import Form, plan_form
from brimcast.models.arma.model import ArmaModel
from brimcast.models.arma.spec import ArmaSpec
from brimcast.models.contract import Draw
from brimcast.models.data import ModelData
from brimcast.models.parameter_scales import INFLATIONS
from brimcast.series.scaling import Scaled, interior

# The log odds of the bound that each inflation belongs to.
BOUND_OF = dict(zip(INFLATIONS, (-math.inf, math.inf), strict=True))
# The precision rests on the readings inside the bounds alone.
_FEWEST_INSIDE = 5


class InflatedModel(ArmaModel):
    """It has an inflation for each bound that the fitted readings touch, and for each that the spec fixes."""

    @staticmethod
    def log_odds_of(scaled: Scaled) -> Floats:
        values = scaled.values[None, scaled.first :]
        low, high = interior(*scaled.bounds)
        with np.errstate(divide="ignore", invalid="ignore"):
            inside = np.log((values - scaled.low) / (scaled.high - values))
        return np.where(values <= low, -math.inf, np.where(values >= high, math.inf, inside))

    @classmethod
    def plan_fit(cls, data: ModelData, spec: ArmaSpec, log_odds: Floats, skipped: int) -> Form:
        counted = log_odds[0, max(skipped, spec.memory) :]
        inside = np.count_nonzero(np.isfinite(counted))
        if inside < _FEWEST_INSIDE <= np.count_nonzero(~np.isnan(counted)) and not data.scaled().is_constant:
            raise InputError(
                "cannot_fit",
                f"Only {inside} readings lie strictly between the bounds, and {spec.label} needs {_FEWEST_INSIDE}"
                ' for its precision. Check the bounds, or use {"type": "auto"}.',
                "/model",
            )
        return plan_form(
            data, spec, tuple(name for name in INFLATIONS if BOUND_OF[name] in counted or name in spec.fixed)
        )

    @property
    def is_linked(self) -> bool:
        return False

    def root_warnings(self) -> list[Notice]:
        # The link bends what is fed back, so coefficients far above 1 are usual, and roots tell nothing.
        return []

    def own_warnings(self) -> list[Notice]:
        notices = super().own_warnings()
        predicted = self.sample.log_odds[0, self.sample.structure.start :]
        for name, bound in zip(INFLATIONS, self.bounds, strict=True):
            if name not in self.state.inflations and BOUND_OF[name] in predicted:
                message = (
                    f"A reading rests on the bound {bound:g}, which none did at the fit, so the forecast gives that"
                    " bound no chance. Refit the model."
                )
                notices.append(Notice(code="unfitted_bound", message=message))
        return notices

    def predictive_quantiles(self, steps: Integers) -> Floats:
        """A reading on a bound lies in the middle of that bound's mass."""
        table = self.filter(self.sample)
        log_odds = self.by_step(self.sample.log_odds[0])[steps]
        at_zero, at_one = self.by_step(table[MASS_AT_ZERO])[steps], self.by_step(table[MASS_AT_ONE])[steps]
        on_bound = np.where(log_odds < 0, at_zero / 2, 1 - at_one / 2)
        return np.where(np.isinf(log_odds), on_bound, super().predictive_quantiles(steps))

    def draw(self, draw: Draw) -> Floats:
        log_odds = self.draw_log_odds(draw).T
        is_zero, is_one = log_odds == -math.inf, log_odds == math.inf
        paths = self.scaled.from_link(LOGIT, log_odds)
        # Exactly, since users count the draws that equal a bound.
        paths[is_zero], paths[is_one] = self.bounds
        return paths
