"""An asset's forecast as a sum takes it."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.forecasting import Forecast
from brimcast.series import Series
from brimcast.series.days import steps_checked
from brimcast.series.gaps import carry_forward
from brimcast_service.operations.assets.issuing.forecast import steps_lacking
from brimcast_service.operations.assets.issuing.prepare import Prepared
from brimcast_service.store.member_forecasts import MemberForecast


def counted_rows(rows: Series, usable: Floats, stop: int) -> tuple[Floats, Floats]:
    """Up to a step, the readings that a sum counts, and the capacities if there are any."""
    readings = np.where(rows.effects().is_excluded, np.nan, usable) if rows.restrictions else usable
    return readings[:stop], np.empty(0) if rows.capacity is None else carry_forward(rows.capacity)[:stop]


def member_forecast(prepared: Prepared, forecast: Forecast) -> MemberForecast:
    asset, (view, rows, skipped), fitted = prepared.asset, prepared.rows, prepared.fitted
    assert fitted is not None
    model, stop = fitted.model, fitted.stop
    readings, capacity = counted_rows(rows, prepared.values, stop)
    open_steps = skipped + stop - (0 if asset.recent is None else asset.recent.step - view.first)
    checked = steps_checked(rows.time_cycles)
    # A portfolio sums the steps that were open at its last refresh, and those since.
    count = open_steps + checked
    lacking = steps_lacking(fitted, rows, len(forecast.paths))
    return MemberForecast(
        readings[-count:],
        capacity[-count:],
        model.data.at_given_steps(model.residuals("raw"))[-checked:],
        is_tail=bool(skipped) or stop > count,
        open_steps=open_steps,
        last_value=float(prepared.values[stop - 1]),
        ceiling=model.bounds[1],
        bounds=forecast.bounds,
        paths=forecast.paths,
        plug_in=forecast.plug_in,
        lacks_weather=sorted({step for steps in lacking.values() for step in steps}),
        warnings=forecast.warnings,
    )
