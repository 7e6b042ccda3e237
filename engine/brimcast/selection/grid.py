"""The candidates of a selection."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from brimcast.errors import InputError
from brimcast.models.arma import ArmaSpec, Barma, Karma, Uwarma
from brimcast.models.autoregression.aar import Aar
from brimcast.models.autoregression.linear import Linear
from brimcast.models.autoregression.nnet import Nnet
from brimcast.models.autoregression.regimes import RegimeSpec
from brimcast.models.barc.spec import STARTING_POINTS, Barc
from brimcast.models.spec import Spec
from brimcast.selection.options import SelectionOptions

MOST_CANDIDATES = 10_000
_FAMILIES: dict[str, type[ArmaSpec]] = {"barma": Barma, "karma": Karma, "uwarma": Uwarma}
_APPLIES_TO: dict[str, type[Spec]] = {"families": ArmaSpec, "varying_precision": ArmaSpec, "thresholds": RegimeSpec}


def candidates(options: SelectionOptions) -> list[Spec]:
    for option, kind in _APPLIES_TO.items():
        if getattr(options, option) is not None and not isinstance(options.model, kind):
            raise InputError(
                "invalid_grid", f'"{option}" does not apply to {options.model.type}. Remove it.', f"/{option}"
            )
    if options.links and not isinstance(options.model, ArmaSpec | Barc):
        raise InputError(
            "invalid_grid",
            "Least squares on different links are on different scales, and do not compare. Use a backtest.",
            "/links",
        )
    shared = [("link", options.links), ("harmonics", options.harmonics)]
    names, choices = [name for name, given in shared if given], [given for _, given in shared if given]
    specs: dict[str, Spec] = {}
    for template in _templates(options):
        for orders in _orders(options):
            for choice in product(*choices):
                spec = template.model_copy(update=orders | dict(zip(names, choice, strict=True)))
                specs.setdefault(spec.model_dump_json(), spec)
            if len(specs) > MOST_CANDIDATES:
                raise InputError(
                    "grid_too_large", f"The grid has over {MOST_CANDIDATES} candidates. Narrow it.", "/max_ar"
                )
    if not specs:
        raise InputError("invalid_grid", "The grid is empty. Raise max_ar or max_ma.", "/max_ar")
    return list(specs.values())


def _templates(options: SelectionOptions) -> Iterator[Spec]:
    template = options.model
    if not isinstance(template, ArmaSpec):
        yield template
        return
    for family in (_FAMILIES[name] for name in options.families or [template.type]):
        spec = family(**{name: value for name, value in template if name in family.model_fields and name != "type"})
        if family is Barma and options.varying_precision:
            yield from (spec.model_copy(update={"varying_precision": choice}) for choice in options.varying_precision)
        else:
            yield spec


def _orders(options: SelectionOptions) -> Iterator[dict[str, Any]]:
    template = options.model
    if isinstance(template, ArmaSpec):
        has_static = options.include_static or options.max_ar == options.max_ma == 0
        return (
            {"ar": ar, "ma": ma}
            for ar in range(options.max_ar + 1)
            for ma in range(options.max_ma + 1)
            if ar or ma or has_static
        )
    if isinstance(template, RegimeSpec):
        orders = range(1, template.lags + 1)
        thresholds: Sequence[float | None] = options.thresholds or (template.threshold,)
        grid = product(
            [0] if template.threshold_weights else range(template.lags),
            orders,
            orders,
            thresholds,
        )
        return (
            dict(zip(("threshold_delay", "low_order", "high_order", "threshold"), point, strict=True)) for point in grid
        )
    if isinstance(template, Nnet):
        return ({"hidden_units": units} for units in range(1, options.max_hidden_units + 1))
    if isinstance(template, Linear | Aar):
        return ({"lags": lags} for lags in range(1, options.max_ar + 1))
    if isinstance(template, Barc):
        return ({"u0": u0} for u0 in ([template.u0] if template.u0 else STARTING_POINTS.tolist()))
    raise InputError(
        "invalid_grid",
        f"{template.type} has no orders to select. Name another template, or compare models with a backtest.",
        "/model/type",
    )
