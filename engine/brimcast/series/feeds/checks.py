"""Running the checks, and naming what they find."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats
from brimcast.series.coarse import is_held, with_filled_covariates
from brimcast.series.days import day_in_steps, steps_checked
from brimcast.series.feeds.counters import find_counter
from brimcast.series.feeds.findings import Finding, Rescaling
from brimcast.series.feeds.output import IDLE, LEAST_FACTOR_OF_OUTPUT, find_loss, moves_like_output, steps_before_trial
from brimcast.series.feeds.sizes import find_resizing, find_seam, is_still_resized, times_text
from brimcast.series.feeds.weather import find_impossible, find_shift, find_standstill
from brimcast.series.gaps import last_step
from brimcast.series.quality.limits import find_held_limit
from brimcast.series.quality.stores import moves_like_a_store
from brimcast.series.readings import Series
from brimcast.series.scaling import far_out
from brimcast.series.unrestricted import output_floor, unrestricted

_MOST_COVARIATES_OF_OUTPUT = 20
_LEAST_FACTOR_TO_BLAME, _SHARE_TO_BLAME = 1.7, 0.4
# A store does not lose this share of its range in one step and then stay empty.
_FALL_OF_A_DEAD_GAUGE = 0.1


class _Feed(NamedTuple):
    """The steps that are checked. Those from `stop` on have no reading."""

    rows: Series
    stop: int
    day: int
    # The readings, but for those that a restriction explains.
    values: Floats

    def is_store(self, before: int | None = None) -> bool:
        """Asked only where it matters, since it takes longer than the checks of a sound store do."""
        sound = self.values[: steps_before_trial(self.stop, self.day)][:before]
        return moves_like_a_store(sound, self.rows.time_cycles)


def _reading_unit(feed: _Feed) -> Finding | None:
    found = find_resizing(feed.values, feed.day, fewest_after=2)
    if found is None or np.count_nonzero(feed.values[found.last :] == 0) > feed.day:
        return None
    is_far = max(found.factor, 1 / found.factor) >= LEAST_FACTOR_OF_OUTPUT
    since = feed.values[found.first :]
    # What never falls may be a counter, which takes longer to tell.
    varies = np.count_nonzero(np.diff(since[~np.isnan(since)]) < 0) > 1
    if not (feed.is_store(found.first) or (is_far and varies)):
        return None
    return _other_unit(feed, found.first, found.factor)


def _other_unit(feed: _Feed, first: int, factor: float) -> Finding:
    message = (
        f"The readings since {feed.rows.label(first)} are {times_text(factor)} than those before, and may"
        ' be in another unit. If so, mend the feed, and send them again with "correction": true.'
    )
    return Finding("unit", first, feed.stop - 1, message, factor=factor)


def _counter(feed: _Feed, floor: float) -> Finding | None:
    found = find_counter(feed.values - floor, feed.day, feed.is_store)
    if found is None:
        return None
    course = "only rise, and then start again from nothing" if found.starts_again else "only rise"
    message = (
        f"The readings since {feed.rows.label(found.first)} {course}, as a counter does. A forecast does not know that"
        " a counter cannot fall. Send each step's own amount, which is the counter less the one before."
    )
    return Finding("counter", found.first, found.last, message)


def _dead_gauge(feed: _Feed, bounds: tuple[float, float]) -> Finding | None:
    floor, ceiling = bounds
    if feed.values[-1] != floor:
        return None
    before = int(np.flatnonzero(feed.values > floor).max(initial=0))
    since = before + 1 + np.flatnonzero(feed.values[before + 1 :] == floor)
    has_fallen = feed.values[before] - floor > _FALL_OF_A_DEAD_GAUGE * (ceiling - floor)
    if len(since) < 2 or not has_fallen or not feed.is_store(before + 1):
        return None
    message = (
        f"The readings fell from {feed.values[before]:g} to {floor:g} at {feed.rows.label(since[0])} and have stayed"
        " there, as a gauge's do when it fails. The forecast sets out from them until you exclude or correct them."
    )
    return Finding("outage", int(since[0]), feed.stop - 1, message)


def _loss(feed: _Feed, bounds: tuple[float, float], weather: list[Floats], suspect_from: int | None) -> Finding | None:
    idle = output_floor(bounds[0])
    if not weather and feed.values[-1] > idle + IDLE * (bounds[1] - idle):
        return None
    values = np.where(far_out(feed.values, *bounds), np.nan, feed.values)
    last = last_step(values)
    if last < 0 or last < feed.stop - 1 - feed.day:
        return None
    ceiling = bounds[1] if np.isfinite(bounds[1]) else float(np.nanmax(values))
    # What can be negative, as a battery's output can, has no standstill to tell by its level.
    if ceiling <= idle or np.nanmin(values) < idle - 0.1 * (ceiling - idle):
        return None
    shares = np.clip((values[: last + 1] - idle) / (ceiling - idle), 0, 1)
    found = find_loss(shares, [column[: last + 1] for column in weather], feed.day, suspect_from)
    if found is None or feed.is_store(found.first):
        return None
    limit = find_held_limit(values, bounds[1], feed.rows.time_cycles, most=np.inf)
    if found.available and limit is not None and limit.level < np.nanmax(values):
        # A new limit accounts for it, and the forecast names that.
        return None
    if found.is_in_miniature:
        return _other_unit(feed, found.first, found.available)
    since = feed.rows.label(found.first)
    if found.available:
        message = (
            f"Output has been about {1 - found.available:.0%} below what the weather implies since {since}, as with a"
            " derating, curtailment or dirt. If that is so, record it as a restriction. If not, check the meter's unit."
        )
        return Finding("shortfall", found.first, found.last, message, available=round(found.available, 2))
    message = (
        f"There has been no output since {since}, though {'the weather says' if weather else 'its history says'} that"
        " there should be, as in an outage or under snow. The forecast may learn from these zeros until you record a"
        " restriction. If the plant ran, check the meter."
    )
    return Finding("outage", found.first, found.last, message, available=0.0)


def _covariate_unit(feed: _Feed, name: str, rescaling: Rescaling | None) -> Finding | None:
    column = feed.rows.covariates[name]
    if rescaling is not None and is_still_resized(column, *rescaling, feed.day):
        return _covariate_in_other_unit(feed, name, *rescaling)
    found = find_seam(column, feed.day) or find_resizing(column, feed.day, max(6, feed.day // 2))
    if found is None or np.count_nonzero(column[found.last :] == 0) > feed.day:
        return None
    # A plan or a gate may move to another level and stay there.
    if len(np.unique(column[found.first : found.last + 1])) < (found.last - found.first) / feed.day / 2 + 3:
        return None
    return _covariate_in_other_unit(feed, name, found.first, found.factor)


def _weather_to_blame(feed: _Feed, loss: Finding) -> Finding | None:
    """Output that falls short of weather far beyond any before it says more of the weather's unit than of the plant."""
    for name, column in feed.rows.covariates.items():
        before, since = (np.abs(part[~np.isnan(part)]) for part in (column[: loss.first], column[loss.first :]))
        if before.any() and since.any() and name not in feed.rows.categories:
            factor = float(since.mean() / before.mean())
            if factor > _LEAST_FACTOR_TO_BLAME and np.mean(since > np.quantile(before, 0.99)) > _SHARE_TO_BLAME:
                return _covariate_in_other_unit(feed, name, loss.first, factor)
    return None


def _covariate_in_other_unit(feed: _Feed, name: str, first: int, factor: float) -> Finding:
    last = last_step(feed.rows.covariates[name])
    message = (
        f"The values of {name!r} from {feed.rows.label(first)} on are {times_text(factor)} than before, and may be in"
        " another unit. The forecast takes them as they are. If so, send them again in the earlier unit."
    )
    return Finding("unit", first, last, message, name, factor=factor)


def _covariate_course(feed: _Feed, name: str) -> Finding | None:
    column, label = feed.rows.covariates[name], feed.rows.label
    remedy = "The forecast takes the values as they are. If they are faulty, send them again."
    if still := find_standstill(column, feed.stop, feed.day):
        message = (
            f"{name!r} is {column[still.first]:g} all the way from {label(still.first)} to {label(still.last)}, far"
            f" longer than it has been constant before. {remedy}"
        )
        return Finding("constant", *still, message, name)
    if shift := find_shift(column, feed.stop, feed.day):
        stretch, hours = shift
        message = (
            f"{name!r} is out of step with its usual times of day, by about {abs(hours):.0f} hours"
            f" {'late' if hours > 0 else 'early'}, from {label(stretch.first)} on. Its time zone may be wrong. {remedy}"
        )
        return Finding("shifted", *stretch, message, name)
    if odd := find_impossible(column, feed.stop, feed.day):
        message = (
            f"{name!r} is {column[odd.first]:g} at {label(odd.first)}, a time of day when it is"
            f" {'never' if column[odd.first] <= 0 else 'always'} 0. {remedy}"
        )
        return Finding("impossible", *odd, message, name)
    return None


def _check_readings(
    feed: _Feed, bounds: tuple[float, float], weather: list[Floats], suspect_from: int | None
) -> Finding | None:
    found = _counter(feed, output_floor(bounds[0])) or _dead_gauge(feed, bounds)
    unit = None if found else _reading_unit(feed)
    # Small readings that do not move like output may be those of a plant on standby.
    if unit and ((unit.factor or 0) > 1 or moves_like_output(feed.values[unit.first :], feed.day)):
        return unit
    return found or _loss(feed, bounds, weather, suspect_from) or unit


def check_feed(
    rows: Series,
    bounds: tuple[float, float],
    rescalings: Mapping[str, Rescaling] | None = None,
    suspect_from: int | None = None,
) -> list[Finding]:
    """The faults that go on at the end of the rows: one of the readings at most, and one of each covariate.

    Rows after the last reading hold future covariates. `suspect_from` is where a loss of output is known to begin.
    """
    stop = last_step(rows.values) + 1
    if not stop:
        return []
    start = max(0, stop - steps_checked(rows.time_cycles))
    # A window would move the ceiling to a capacity that lies in the future.
    part = with_filled_covariates(rows.window(start, len(rows)).altered(bounds=bounds))[0]
    values = unrestricted(part, bounds).at_last_capacity().values
    if part.restrictions:
        values = np.where(part.effects().is_scored, values, np.nan)
    feed = _Feed(part, stop - start, day_in_steps(rows.time_cycles), values[: stop - start])

    findings, weather = [], []
    for name, column in part.covariates.items():
        if is_held(column, name in part.categories):
            continue
        known = (rescalings or {}).get(name)
        rescaling = None if known is None or known.first <= start else known._replace(first=known.first - start)
        found = _covariate_unit(feed, name, rescaling) or _covariate_course(feed, name)
        findings += [found] if found else []
        weather.append(column)
    # Weather that is itself in doubt cannot show a loss of output.
    if any(found.first < feed.stop for found in findings) or len(weather) > _MOST_COVARIATES_OF_OUTPUT:
        weather = []
    found = _check_readings(feed, bounds, weather, None if suspect_from is None else suspect_from - start)
    if found is not None and found.reason != "counter" and weather and not findings:
        found = _weather_to_blame(feed, found) or found
    findings = ([found] if found else []) + findings
    return [found._replace(first=found.first + start, last=found.last + start) for found in findings]
