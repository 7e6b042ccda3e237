"""Raising and clearing alerts, from the chances in a forecast."""

import zlib
from collections.abc import Sequence
from typing import Literal, NamedTuple

from brimcast.errors import Notice
from brimcast.forecasting import ForecastReport
from brimcast.models.registry import MODELS
from brimcast.statistics.accuracy import CRPS_QUANTILES
from brimcast_service.schemas.assets import Alert, Asset, AssetSettings
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.issued import IssuedForecast
from brimcast_service.store.events import NewEvent

# An alert is cleared under this share of its probability, so that a chance that wavers around that raises it once.
_CLEARING_SHARE = 0.5

Reason = Literal["risk_fell", "alert_removed", "asset_deleted"]


class Alerts(NamedTuple):
    raised: list[Alert]
    events: list[NewEvent]


def issuing_options(key: str, settings: AssetSettings) -> ForecastOptions:
    """How an asset's forecasts are drawn and summarised."""
    return ForecastOptions(
        horizon=settings.horizon,
        levels=settings.levels,
        quantiles=CRPS_QUANTILES.tolist(),
        thresholds=list(dict.fromkeys(alert.threshold for alert in settings.alerts)),
        # Its own, and the same every day, so that a chance moves with the readings and not with the draws.
        seed=zlib.crc32(key.encode()),
    )


def misplaced_alert_warnings(asset: Asset) -> list[Notice]:
    """A warning for each alert whose level lies outside the asset's present bounds."""
    low, high = MODELS[type(asset.model)].default_bounds if asset.bounds is None else asset.bounds
    warnings = []
    for alert in asset.alerts:
        if low <= alert.threshold <= high:
            continue
        is_out_of_reach = alert.threshold < low if alert.side == "below" else alert.threshold > high
        code, fate = ("alert_never_fires", "can never be") if is_out_of_reach else ("alert_always_fires", "is always")
        message = (
            f"The alert {alert.side} {alert.threshold:g} {fate} raised, since the asset stays between {low:g} and"
            f" {high:g}. Give it a level between those, or correct the bounds."
        )
        warnings.append(Notice(code=code, message=message))
    return warnings


def with_sides_of(alerts: Sequence[Alert], report: ForecastReport) -> ForecastReport:
    """The report with each risk on the side of its alert. A level with an alert on both sides has no one side."""
    risks = []
    for risk in report.risk:
        sides = {alert.side for alert in alerts if alert.threshold == risk.threshold}
        risks.append(risk.model_copy(update={"side": sides.pop() if len(sides) == 1 else None}))
    return report.model_copy(update={"risk": risks})


def chance_of(alert: Alert, issued: IssuedForecast) -> float:
    """The chance of crossing the alert's threshold at any step of the forecast."""
    risk = next(risk for risk in issued.forecast.risk if risk.threshold == alert.threshold)
    return risk.chance(alert.side)


def cleared_event(key: str, alert: Alert, reason: Reason, **details: object) -> NewEvent:
    return NewEvent("alert.cleared", {"asset": key, "alert": alert, "reason": reason, **details})


def judge_alerts(key: str, alerts: Sequence[Alert], raised: Sequence[Alert], issued: IssuedForecast | None) -> Alerts:
    """The alerts that are raised after a refresh. With no forecast, they stay as they were."""
    events = [cleared_event(key, alert, "alert_removed") for alert in raised if alert not in alerts]
    if issued is None:
        return Alerts([alert for alert in raised if alert in alerts], events)
    now_raised = []
    for alert in dict.fromkeys(alerts):
        risk = chance_of(alert, issued)
        details = {"risk": risk, "forecast_id": issued.id, "origin": issued.origin}
        if alert in raised and risk < _CLEARING_SHARE * alert.probability:
            events.append(cleared_event(key, alert, "risk_fell", **details))
        elif alert in raised:
            now_raised.append(alert)
        elif risk >= alert.probability:
            now_raised.append(alert)
            events.append(NewEvent("alert.raised", {"asset": key, "alert": alert, **details}))
    return Alerts(now_raised, events)
