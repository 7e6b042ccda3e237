"""The readings and the paths of a sum of assets, in one pass over its members that keeps none of their models."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.forecasting import Forecast
from brimcast.forecasting.coupling import PathSum
from brimcast.forecasting.inflow import with_extra_inflow
from brimcast.forecasting.restricting import restricted
from brimcast.schema import DEFAULT_SEED
from brimcast.series import Series
from brimcast.series.capacity import last_capacity
from brimcast.series.days import steps_checked
from brimcast.series.gaps import last_step
from brimcast.series.restrictions import Restriction
from brimcast_service.operations.assets import history
from brimcast_service.operations.assets.issuing.forecast import forecast_from_rows
from brimcast_service.operations.assets.issuing.member import counted_rows, member_forecast
from brimcast_service.operations.assets.issuing.prepare import prepared_to_reach
from brimcast_service.operations.assets.issuing.sources import Source, tails_of
from brimcast_service.operations.assets.portfolios.frames import Frame, not_ready
from brimcast_service.operations.assets.portfolios.groups import Group, Member
from brimcast_service.operations.assets.portfolios.notices import sum_warnings
from brimcast_service.operations.assets.portfolios.sizes import is_large
from brimcast_service.operations.assets.rows import read_whole
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.portfolios import Contribution
from brimcast_service.store import member_forecasts
from brimcast_service.store.assets import LOADED_AT_ONCE, AssetRecord
from brimcast_service.store.database import in_groups
from brimcast_service.store.member_forecasts import MemberForecast


class _Part(NamedTuple):
    """A member or a sum, on the frame's steps. Its readings and capacities end at the origin, and its paths follow."""

    readings: Floats
    ceilings: Floats | float
    has_capacity: bool
    last_value: float
    lag: int
    bounds: tuple[float, float]
    paths: Floats
    plug_in: Floats
    errors: Floats
    # Paths over the last steps before those, which are its readings so far as it has any.
    bridge: Floats


class Sum(NamedTuple):
    # Its series is the frame, with the sum of the readings at as many of the last steps as were asked for.
    forecast: Forecast
    contributions: dict[str, Contribution]
    # How many of the frame's last steps can change without any member's count of rewrites doing so.
    open_steps: int
    lacking_weather: list[str]


def _up_to_origin(values: Floats, lag: int, count: int, filler: float = np.nan) -> Floats:
    """The last so many steps, from values that end `lag` steps earlier."""
    placed, kept = np.full(count, filler), min(len(values), count - lag)
    if kept > 0:
        placed[count - lag - kept : count - lag] = values[-kept:]
    return placed


@dataclass
class _Pass:
    """One pass over the members, and what it has noticed so far."""

    connection: Connection
    frame: Frame
    options: ForecastOptions
    paths: int
    takes_kept_paths: bool
    readings_wanted: int
    # The steps ahead at which a lack of weather is to be named.
    watched: range
    bridged_steps: int

    open_steps: int = 0
    lacking_weather: list[str] = field(default_factory=list)
    unmeasured: list[str] = field(default_factory=list)
    # The members' own warnings by code, and then by key.
    warned: dict[str, dict[str, Notice]] = field(default_factory=lambda: defaultdict(dict))

    def _drawn(self, source: Source) -> MemberForecast:
        asset = source.asset
        options = self.options.model_copy(update={"horizon": self.frame.lags[asset.id] + self.options.steps})
        prepared = prepared_to_reach(self.connection, source, options.steps)
        if prepared.fitted is None:
            raise not_ready([asset])
        try:
            forecast = forecast_from_rows(prepared.fitted, prepared.rows.series, options, self.paths)
        except InputError as error:
            raise InputError("member_failed", f"{asset.key!r} has no forecast: {error.message}", "/assets") from None
        return member_forecast(prepared, forecast)

    def _forecasts_of(self, metered: list[AssetRecord]) -> Iterator[MemberForecast]:
        """Each asset's kept forecast where that serves, and otherwise a new one."""
        kept = member_forecasts.current(self.connection, metered) if self.takes_kept_paths else {}
        kept = {
            asset_id: own
            for asset_id, own in kept.items()
            if len(own.paths) >= self.frame.lags[asset_id] + self.options.steps and own.paths.shape[1] == self.paths
        }
        others = [asset for asset in metered if asset.id not in kept]
        sources = iter(tails_of(self.connection, others) if others else ())
        return (kept[asset.id] if asset.id in kept else self._drawn(next(sources)) for asset in metered)

    def _whole_rows(self, asset: AssetRecord) -> tuple[Floats, Floats]:
        whole = read_whole(self.connection, asset, with_covariates=False)
        assert whole is not None
        usable = history.usable_values(whole.series, asset.settings)
        return counted_rows(whole.series, usable, last_step(usable) + 1)

    def _metered(self, asset: AssetRecord, own: MemberForecast) -> _Part:
        lag, wanted = self.frame.lags[asset.id], self.readings_wanted
        for notice in own.warnings:
            self.warned[notice.code].setdefault(asset.key, notice)
        if any(step - lag in self.watched for step in own.lacks_weather):
            self.lacking_weather.append(asset.key)
        self.open_steps = max(self.open_steps, own.open_steps + lag)
        needs_more = own.is_tail and len(own.readings) + lag < wanted
        readings, capacity = self._whole_rows(asset) if needs_more else (own.readings, own.capacity)
        ahead, unread = slice(lag, lag + self.options.steps), min(lag, self.bridged_steps)
        bridge = _up_to_origin(readings, lag, self.bridged_steps)[:, None].repeat(self.paths, axis=1)
        bridge[len(bridge) - unread :] = own.paths[lag - unread : lag]
        return _Part(
            _up_to_origin(readings, lag, wanted),
            _up_to_origin(capacity, lag, wanted, capacity[-1]) if len(capacity) else own.ceiling,
            bool(len(capacity)),
            own.last_value,
            lag,
            own.bounds,
            own.paths[ahead],
            own.plug_in[ahead],
            _up_to_origin(own.errors, lag, steps_checked(self.frame.steps.time_cycles)),
            bridge,
        )

    def _nested(self, member: Member, group: Group) -> _Part:
        part, _ = self.add_up(group)
        own = restricted(self.forecast_of(part, member.asset.restrictions))
        for notice in own.warnings:
            self.warned[notice.code].setdefault(member.asset.key, notice)
        is_excluded = own.series.effects(len(own.series) - self.readings_wanted).is_excluded
        readings = np.where(is_excluded, np.nan, part.readings)
        bridge = np.where(is_excluded[len(readings) - self.bridged_steps :, None], np.nan, part.bridge)
        return part._replace(readings=readings, bridge=bridge, paths=own.paths, plug_in=own.plug_in)

    def _parts(self, group: Group) -> Iterator[tuple[Member, _Part]]:
        for members in in_groups(group.members, LOADED_AT_ONCE):
            forecasts = self._forecasts_of([member.asset for member in members if member.group is None])
            for member in members:
                if member.group is None:
                    yield member, self._metered(member.asset, next(forecasts))
                else:
                    yield member, self._nested(member, member.group)

    def add_up(self, group: Group) -> tuple[_Part, dict[str, Contribution]]:
        total, bounds = PathSum(self.options.seed), np.zeros(2)
        readings, ceilings = np.zeros((2, self.readings_wanted))
        plug_in, last_value, has_capacity = np.zeros(self.options.steps), 0.0, False
        bridge = np.zeros((self.bridged_steps, self.paths))
        lags, changes, means = [], [], []
        for (_, weight, _), part in self._parts(group):
            paths = part.paths if weight == 1 else weight * part.paths
            order = total.add(paths, weight * part.errors)
            # A gap in any member is a gap in the sum.
            readings += weight * part.readings
            bridge += weight * part.bridge[:, order]
            ceilings += weight * part.ceilings
            plug_in += weight * part.plug_in
            bounds += np.multiply(weight, part.bounds)
            last_value += weight * part.last_value
            has_capacity |= part.has_capacity
            lags.append(part.lag)
            changes.append(float(paths[-1].mean()) - weight * part.last_value)
            means.append(paths.mean(axis=0)[order])
        keys = [member.asset.key for member in group.members]
        self.unmeasured += [keys[index] for index in total.unmeasured]
        contributions = {
            key: Contribution(steps_behind=lag, expected_change=change, risk_share=share)
            for key, lag, change, share in zip(keys, lags, changes, _variance_shares(np.array(means)), strict=True)
        }
        low, high = bounds.tolist()
        part = _Part(
            readings,
            ceilings,
            has_capacity,
            last_value,
            max(lags),
            (low, high),
            total.paths,
            plug_in,
            total.errors,
            bridge,
        )
        return part, contributions

    def forecast_of(self, part: _Part, restrictions: tuple[Restriction, ...]) -> Forecast:
        steps, (floor, _) = self.frame.steps, part.bounds
        earlier, ceilings = np.full(len(steps) - self.readings_wanted, np.nan), np.atleast_1d(part.ceilings)
        ceiling = last_capacity(ceilings, floor)
        series: Series = steps.altered(
            values=np.append(earlier, part.readings),
            bounds=(floor, part.bounds[1] if ceiling is None else ceiling),
            capacity=np.append(earlier, ceilings) if part.has_capacity else None,
            restrictions=restrictions,
        )
        return Forecast(
            series, part.bounds, part.paths, part.plug_in, [], last_reading=part.last_value, bridge=part.bridge
        )


def _variance_shares(parts: Floats) -> list[float | None]:
    """Each row's covariance with the sum of the rows, over that sum's variance. None where the sum does not vary."""
    centred = parts - parts.mean(axis=1, keepdims=True)
    covariances = centred @ centred.sum(axis=0)
    variance = covariances.sum()
    return list(covariances / variance) if variance > 1e-24 * np.square(parts).sum() else [None] * len(parts)


def sum_of(
    connection: Connection,
    group: Group,
    frame: Frame,
    options: ForecastOptions,
    paths: int,
    readings_wanted: int,
    restrictions: tuple[Restriction, ...] = (),
    watched: range = range(0),
    counted_steps: int = 0,
) -> Sum:
    """Every step of the horizon, with any extra inflow added to the sum, and under the sum's own restrictions.

    An aggregate counts so many of the last steps. Where a late member lacks those, its paths stand in.
    """
    own_options = options.model_copy(update={"extra_inflow": None})
    is_as_issued = options.paths is None and options.parameter_uncertainty is None and options.seed == DEFAULT_SEED
    takes_kept_paths = is_as_issued and is_large(group)
    readings_wanted = min(max(1, readings_wanted, counted_steps), len(frame.steps))
    bridged_steps = min(counted_steps, max(frame.lags.values()))
    one_pass = _Pass(connection, frame, own_options, paths, takes_kept_paths, readings_wanted, watched, bridged_steps)
    part, contributions = one_pass.add_up(group)
    forecast = replace(
        one_pass.forecast_of(part, restrictions),
        warnings=sum_warnings(group, frame, one_pass.unmeasured, one_pass.warned),
    )
    forecast = restricted(with_extra_inflow(forecast, options.extra_inflow))
    return Sum(forecast, contributions, one_pass.open_steps, one_pass.lacking_weather)
