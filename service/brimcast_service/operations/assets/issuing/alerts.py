"""Raising and clearing alerts, from the chances in a forecast. An alert is known by its id."""

from collections.abc import Sequence
from typing import NamedTuple

from brimcast.errors import Notice
from brimcast.forecasting import Crossing, Forecast, Risk
from brimcast_service.schemas.assets import Alert, AlertCrossing
from brimcast_service.schemas.events import AlertRaised, AlertRemoved, AlertSubsided, EventData, Suspect
from brimcast_service.schemas.issued import IssuedForecast

# An alert is cleared under this share of its probability, so that a chance that wavers around that raises it once.
_CLEARING_SHARE = 0.5


class Alerts(NamedTuple):
    raised: list[Alert]
    events: list[EventData]


class Prospect(NamedTuple):
    """The chance of crossing an alert's level at any step, and when."""

    risk: float
    crossing: AlertCrossing


def prospect_of(alert: Alert, risk: Risk, forecast: Forecast, unit: str | None) -> Prospect:
    """A bound that the last reading has reached is certain."""
    (floor, ceiling), timestamps = forecast.bounds, forecast.timestamps
    assert timestamps is not None
    is_reached = forecast.present <= floor == alert.below or forecast.present >= ceiling == alert.above
    chances = [1.0] * len(timestamps) if is_reached else risk.ever(alert.side)
    crossing = Crossing.of(chances, timestamps)
    level = risk.label if unit is None or risk.levels is not None else f"{risk.label} {unit}"
    text = crossing.in_words(alert.side, level, timestamps)
    return Prospect(chances[-1], AlertCrossing(**dict(crossing), alert_id=alert.id, text=text))


def most_pressing(prospects: Sequence[Prospect]) -> Prospect | None:
    """The one with the greatest chance, and among equals the earliest."""
    return min(prospects, key=lambda one: (-one.risk, one.crossing.p50 or ""), default=None)


def suspect_alert_warning(suspect: Suspect) -> Notice:
    if suspect.covariate is None:
        cause = f"the suspect reading of {suspect.timestamp}, {suspect.value:g}"
    else:
        cause = f"suspect values of {suspect.covariate!r} from {suspect.timestamp} on"
    message = f"An alert is raised, but its risk rests on {cause}. Check that before you act."
    return Notice(code="alert_rests_on_suspect", message=message)


def judge_alerts(
    key: str,
    alerts: Sequence[Alert],
    raised: Sequence[Alert],
    issued: IssuedForecast | None,
    prospects: Sequence[Prospect] = (),
    suspect: Suspect | None = None,
) -> Alerts:
    """The alerts that are raised after a refresh. With no forecast, they stay as they were."""
    ids, raised_ids = {alert.id for alert in alerts}, {alert.id for alert in raised}
    events: list[EventData] = [
        AlertRemoved(asset=key, alert=alert, reason="alert_removed") for alert in raised if alert.id not in ids
    ]
    if issued is None:
        return Alerts([alert for alert in alerts if alert.id in raised_ids], events)
    now_raised = []
    for alert, (risk, crossing) in zip(alerts, prospects, strict=True):
        was_raised = alert.id in raised_ids
        is_raised = risk >= alert.probability * (_CLEARING_SHARE if was_raised else 1)
        if is_raised:
            now_raised.append(alert)
        if is_raised != was_raised:
            change = AlertRaised if is_raised else AlertSubsided
            events.append(
                change(
                    asset=key,
                    alert=alert,
                    risk=risk,
                    crossing=crossing,
                    forecast_id=issued.id,
                    origin=issued.origin,
                    suspect=suspect,
                )
            )
    return Alerts(now_raised, events)
