"""An asset's alerts as settings: their ids, and levels that make no sense."""

import secrets
from collections import Counter
from collections.abc import Sequence

from brimcast.errors import InputError, Notice
from brimcast.forecasting.curves import Curve
from brimcast.models.registry import MODELS
from brimcast_service.schemas.assets import Alert, Asset, AssetSettings

_CEILING_FAR_OVER_1 = 20


def with_alert_ids(settings: AssetSettings, stored: Sequence[Alert] = ()) -> AssetSettings:
    """Give each alert an id. One that comes without is the stored alert on its side and level, if one is left."""
    alerts = settings.alerts
    given = Counter(alert.id for alert in alerts if alert.id is not None)
    if twice := [alert_id for alert_id, count in given.items() if count > 1]:
        raise InputError("invalid_request", f"Two alerts have the id {twice[0]!r}. Give each its own.", "/alerts")
    free = [alert for alert in stored if alert.id not in given]
    ids = [alert.id for alert in alerts]
    # Those that are unchanged choose first, so that an edited one does not take their place.
    for compared in ({"below", "above", "probability"}, {"below", "above"}):
        for place, alert in enumerate(alerts):
            alike = [old for old in free if old.model_dump(include=compared) == alert.model_dump(include=compared)]
            if ids[place] is None and alike:
                free.remove(alike[0])
                ids[place] = alike[0].id
    named = [
        alert.model_copy(update={"id": own or secrets.token_hex(4)}) for alert, own in zip(alerts, ids, strict=True)
    ]
    return settings.model_copy(update={"alerts": named})


def _fraction_warnings(curve: Curve, ceiling: float) -> list[Notice]:
    if not (0 < max(curve.points.values()) <= 1 and ceiling >= _CEILING_FAR_OVER_1):
        return []
    message = (
        f"No level of {curve.label!r} is over 1, and the asset goes up to {ceiling:g}. If they are fractions, give them"
        " in the asset's unit."
    )
    return [Notice(code="curve_maybe_fractions", message=message)]


def misplaced_alert_warnings(asset: Asset) -> list[Notice]:
    """A warning for each alert whose level lies outside the asset's present bounds."""
    if asset.is_portfolio and asset.bounds is None:
        return []
    low, high = MODELS[type(asset.model)].default_bounds if asset.bounds is None else asset.bounds
    warnings = []
    for alert in asset.alerts:
        # A curve that leaves the bounds is named by each forecast.
        if isinstance(alert.threshold, Curve):
            warnings += _fraction_warnings(alert.threshold, high)
            continue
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
