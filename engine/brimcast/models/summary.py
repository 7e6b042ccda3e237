"""A fitted model as a report."""

from brimcast.models.arma.model import PrecisionTest
from brimcast.models.auto.blend import Lead
from brimcast.models.auto.model import Member
from brimcast.models.autoregression.regimes import RegimeShares
from brimcast.models.base import AnyModel, estimate_rows
from brimcast.models.registry import ModelSpec
from brimcast.printing import Printed, Printout
from brimcast.schema import Schema
from brimcast.statistics.criteria import Criteria
from brimcast.statistics.inference import Parameter


class SeriesSummary(Schema):
    id: str | None
    length: int
    """The steps, gaps included."""
    bounds: tuple[float, float] | None
    frequency: str | None
    start: str | None
    end: str | None
    covariates: list[str]
    past_covariates: list[str] = []


class ModelSummary(Printed, Schema):
    """Parameters and the log-likelihood of a bounded model are on the unit scale. Fields that do not apply are null."""

    spec: ModelSpec
    converged: bool
    n_observations: int
    """The readings that the model holds now."""
    n_fitted: int
    """The readings that it had when it was estimated."""
    series: SeriesSummary
    log_likelihood: float | None
    criteria: Criteria | None
    parameters: list[Parameter] = []
    margin: float
    members: list[Member] | None = None
    leads: list[Lead] | None = None
    """Of `auto`, where it held out recent readings: what they showed at each distance ahead."""
    seasonal_period: int | None = None
    """The steps that a seasonal lag counts."""
    precision_test: PrecisionTest | None = None
    residual_sum_of_squares: float | None = None
    mape: float | None = None
    """In sample, as a fraction."""
    regime_shares: RegimeShares | None = None
    effective_degrees_of_freedom: float | None = None
    u0: float | None = None
    process_q: float | None = None
    """Of `beta_marginal_ar`: 1 + 2x̄, the q that simulates such a series. The parameter `q` is (1 − x̄)/x̄."""

    def _printout(self) -> Printout:
        title = f"{self.spec.label} fitted to {self.n_fitted:,} readings"
        if self.log_likelihood is not None:
            title += f", log-likelihood {self.log_likelihood:,.2f}"
        if not self.converged:
            title += ", not converged"
        return Printout(title, estimate_rows(self.parameters, self.members))


def summarise_series(model: AnyModel) -> SeriesSummary:
    """Of the whole series, also where the model has only its tail."""
    series = model.given
    timeline = series.timeline
    return SeriesSummary(
        id=series.id,
        length=series.whole_length,
        bounds=model.bounds if model.scaled.is_bounded else None,
        frequency=str(timeline.frequency) if timeline else None,
        start=timeline.label(-series.steps_before) if timeline else None,
        end=timeline.label(len(series) - 1) if timeline else None,
        covariates=[name for name in series.covariates if name not in series.past_only],
        past_covariates=[name for name in series.covariates if name in series.past_only],
    )


def summarise(model: AnyModel) -> ModelSummary:
    """The model's spec, estimates and criteria, as the API reports them."""
    return ModelSummary(
        spec=model.spec,
        converged=model.converged,
        n_observations=model.readings,
        n_fitted=model.state.readings,
        series=summarise_series(model),
        log_likelihood=model.log_likelihood,
        criteria=model.criteria,
        parameters=model.parameters,
        margin=model.state.margin,
        **model.details,
    )
