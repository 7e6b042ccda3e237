"""Fitting `auto`: its covariates, its orders, its autoregressions, and then what held-out readings say."""

from typing import NamedTuple

import numpy as np

from brimcast.models.arma.model import ArmaModel
from brimcast.models.arma.spec import Barma
from brimcast.models.auto.blend import Lead
from brimcast.models.auto.covariates import are_affordable, redundant_covariates
from brimcast.models.auto.holdout import run_trial
from brimcast.models.auto.members import MemberModel, Members, fit_members, member_specs
from brimcast.models.auto.orders import FEWEST_READINGS, choose_orders, guess_period
from brimcast.models.auto.screening import (
    is_long_enough_to_check,
    is_often_on_bound,
    is_standby_unit,
    network_could_help,
)
from brimcast.models.auto.state import AutoState, member_data
from brimcast.models.auto.weighing import choose_leads
from brimcast.models.autoregression.linear import LinearModel
from brimcast.models.data import ModelData
from brimcast.models.design import Design
from brimcast.models.quantile_net.model import QuantileNet, QuantileNetModel
from brimcast.series.scaling import DEFAULT_MARGIN


class Choice(NamedTuple):
    state: AutoState
    # The autoregressions of the state, which have worked much out already.
    members: list[MemberModel]


def store_members(state: AutoState, members: list[MemberModel]) -> None:
    state.linear_members = [(member.spec, member.state) for member in members if isinstance(member, LinearModel)]
    state.beta_members = [
        (member.spec, member.state)
        for member in members
        if isinstance(member, ArmaModel) and isinstance(member.spec, Barma)
    ]


def _fit_autoregressions(data: ModelData, state: AutoState) -> tuple[ModelData, Members]:
    """The members' series and the members. The state gets the period and the covariates that they use."""
    series = data.series
    own = member_data(data, state)
    trusted = own.scaled(DEFAULT_MARGIN)
    log_odds = trusted.log_odds()[0, trusted.first : trusted.last + 1]
    if not (series.timeline or series.periods):
        state.guessed_period = guess_period(log_odds)
    if series.covariates:
        state.redundant_covariates = redundant_covariates(series, ~np.isnan(own.values))
        useful_count = len(series.covariates) - len(state.redundant_covariates)
        state.uses_covariates = are_affordable(useful_count, trusted.readings)
    if state.guessed_period or state.redundant_covariates or not state.uses_covariates:
        own = member_data(data, state)

    orders = choose_orders(own.series, log_odds)
    members = fit_members(own, member_specs(own, orders))
    if own.series.covariates and not members.models and not network_could_help(own):
        state.uses_covariates = False
        own = member_data(data, state)
        members = fit_members(own, member_specs(own, orders))
    return own, members


def choose(data: ModelData) -> Choice:
    """Fit everything. With no member and no network, the forecast is a random walk."""
    state = AutoState(
        margin=DEFAULT_MARGIN,
        design=Design(),
        converged=True,
        length=len(data.series),
        readings=data.scaled(DEFAULT_MARGIN).readings,
        linear_members=[],
        beta_members=[],
        weights=[],
        revision=2,
    )
    if len(data.quality.runs.lengths) < FEWEST_READINGS:
        state.uses_covariates = False
        own = member_data(data, state)
        if is_standby_unit(own):
            # A few starts show how often it runs, but are too few to hold any out.
            state.network = QuantileNetModel.estimate(own, QuantileNet()).state
            state.leads = [Lead(step=1, network_weight=1, spread_factor=1)]
        return Choice(state, [])
    own, members = _fit_autoregressions(data, state)

    tries_network = network_could_help(own)
    if tries_network or (members.models and is_long_enough_to_check(own)):
        state.leads = choose_leads(run_trial(own, members, tries_network), own.scaled().bounds, is_often_on_bound(own))
    network_weights = [lead.network_weight for lead in state.leads]
    if any(network_weights):
        state.network = QuantileNetModel.estimate(own, QuantileNet()).state
        if min(network_weights) == 1:
            return Choice(state, [])
    state.weights, state.left_out = members.weights, tuple(members.left_out)
    store_members(state, members.models)
    return Choice(state, members.models)
