"""The candidates of a selection."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

from pydantic import ValidationError

from brimcast.errors import InputError
from brimcast.models.arma import ArmaSpec, Barma, Karma, Uwarma
from brimcast.models.autoregression.aar import Aar
from brimcast.models.autoregression.linear import Linear
from brimcast.models.autoregression.nnet import Nnet
from brimcast.models.autoregression.regimes import RegimeSpec
from brimcast.models.barc.spec import STARTING_POINTS, Barc
from brimcast.models.spec import Spec, lag_list
from brimcast.studies.selection.options import SelectionOptions

MOST_CANDIDATES = 10_000
_USUAL_ORDER = 3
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
                # A template's other options can rule some orders out.
                with suppress(ValidationError):
                    specs.setdefault(text := spec.model_dump_json(), spec.model_validate_json(text))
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
    families = [_FAMILIES[name] for name in options.families] if options.families else [type(template)]
    for family in families:
        spec = family(**{name: value for name, value in template if name in family.model_fields and name != "type"})
        if family is Barma and options.varying_precision:
            yield from (spec.model_copy(update={"varying_precision": choice}) for choice in options.varying_precision)
        else:
            yield spec


def _lag_choices(listed: int | tuple[int, ...], most: int | None) -> list[int | tuple[int, ...]]:
    """Each order up to the most. Lags that the template lists past it, such as a seasonal 12, stay in them all."""
    most = _USUAL_ORDER if most is None else most
    kept = () if isinstance(listed, int) else tuple(lag for lag in listed if lag > most)
    return [lag_list(order) + kept if kept else order for order in range(most + 1)]


def _orders(options: SelectionOptions) -> Iterator[dict[str, Any]]:
    template, most = options.model, options.max_ar
    if isinstance(template, ArmaSpec):
        pairs = list(product(_lag_choices(template.ar, most), _lag_choices(template.ma, options.max_ma)))
        return ({"ar": ar, "ma": ma} for ar, ma in pairs if ar or ma or options.include_static or len(pairs) == 1)
    if isinstance(template, RegimeSpec):
        # Weights fix the embedding, and then only the regimes' orders can vary.
        lags = template.lags if most is None or template.threshold_weights else most
        orders = range(1, 1 + (lags if most is None else min(most, lags)))
        thresholds: Sequence[float | None] = options.thresholds or (template.threshold,)
        grid = product([lags], [0] if template.threshold_weights else range(lags), orders, orders, thresholds)
        names = ("lags", "threshold_delay", "low_order", "high_order", "threshold")
        return (dict(zip(names, point, strict=True)) for point in grid)
    if isinstance(template, Nnet):
        lengths = [template.lags] if most is None else range(1, most + 1)
        return (
            {"lags": lags, "hidden_units": units + 1} for lags in lengths for units in range(options.max_hidden_units)
        )
    if isinstance(template, Linear | Aar):
        return ({"lags": lags} for lags in range(1, 1 + (_USUAL_ORDER if most is None else most)))
    if isinstance(template, Barc):
        ars = [template.ar] if most is None or template.pure else _lag_choices(template.ar, most)
        return (
            {"ar": ar, "u0": u0} for ar in ars for u0 in ([template.u0] if template.u0 else STARTING_POINTS.tolist())
        )
    raise InputError(
        "invalid_grid",
        f"{template.type} has no orders to select. Name another template, or compare models with a backtest.",
        "/model/type",
    )
