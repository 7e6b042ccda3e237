"""The candidates of a selection."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

from pydantic import ValidationError

from brimcast.errors import InputError
from brimcast.models.arma.spec import ArmaSpec, Barma, Karma, LinkScaleSpec, Uwarma
from brimcast.models.autoregression.aar import Aar
from brimcast.models.autoregression.linear import Linear
from brimcast.models.autoregression.nnet import Nnet
from brimcast.models.autoregression.regimes import RegimeSpec
from brimcast.models.barc.spec import STARTING_POINTS, Barc
from brimcast.models.spec import Spec, lag_list
from brimcast.studies.selection.options import SelectionOptions

MOST_CANDIDATES = 10_000
_USUAL_ORDER = 3
_FAMILIES: dict[str, type[LinkScaleSpec]] = {"barma": Barma, "karma": Karma, "uwarma": Uwarma}
_APPLIES_TO: dict[str, type[Spec]] = {
    "families": LinkScaleSpec,
    "varying_precision": LinkScaleSpec,
    "max_seasonal_ar": LinkScaleSpec,
    "max_seasonal_ma": LinkScaleSpec,
    "long_memory": LinkScaleSpec,
    "thresholds": RegimeSpec,
}

# The fields in which one candidate differs from its template.
Changes = dict[str, Any]


def _check_options(options: SelectionOptions) -> None:
    """Raise InputError for an option that does not apply to the template."""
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


def candidates(options: SelectionOptions) -> list[Spec]:
    """Every distinct, valid spec on the grid that the options describe."""
    _check_options(options)
    settings = _links_and_harmonics(options)
    # Keyed by their JSON, so that equal candidates count once.
    specs: dict[str, Spec] = {}
    for template in _templates(options):
        for orders in _orders(options):
            for setting in settings:
                text = template.model_copy(update=orders | setting).model_dump_json()
                # A copy is not validated, and a template's other options can rule some orders out.
                with suppress(ValidationError):
                    specs.setdefault(text, template.model_validate_json(text))
            if len(specs) > MOST_CANDIDATES:
                raise InputError(
                    "grid_too_large", f"The grid has over {MOST_CANDIDATES} candidates. Narrow it.", "/max_ar"
                )
    if not specs:
        raise InputError("invalid_grid", "The grid is empty. Raise max_ar or max_ma.", "/max_ar")
    for family in options.families or ():
        if not any(spec.type == family for spec in specs.values()):
            message = f'No {family} has all the parameters in "fixed". Remove that family, or free them.'
            raise InputError("invalid_grid", message, "/families")
    return list(specs.values())


def _links_and_harmonics(options: SelectionOptions) -> list[Changes]:
    """Each pairing of the listed links and harmonics. With neither listed, one entry that changes nothing."""
    links: list[Changes] = [{"link": link} for link in options.links] if options.links else [{}]
    harmonics: list[Changes] = [{"harmonics": count} for count in options.harmonics] if options.harmonics else [{}]
    return [link | count for link, count in product(links, harmonics)]


def _templates(options: SelectionOptions) -> Iterator[Spec]:
    """The template in each listed family, and for βARMA with each listed kind of precision."""
    template = options.model
    if not isinstance(template, LinkScaleSpec):
        yield template
        return
    families = [_FAMILIES[name] for name in options.families] if options.families else [type(template)]
    for family in families:
        shared_fields = {name: value for name, value in template if name in family.model_fields and name != "type"}
        # Not validated yet, since only some of the orders may have a fixed parameter.
        spec = family.model_construct(**shared_fields)
        if family is Barma and options.varying_precision:
            for choice in options.varying_precision:
                yield spec.model_copy(update={"varying_precision": choice})
        else:
            yield spec


def _lag_choices(listed: int | tuple[int, ...], most: int | None) -> list[int | tuple[int, ...]]:
    """Each order up to the most. Lags that the template lists past it, such as a seasonal 12, stay in them all."""
    most = _USUAL_ORDER if most is None else most
    kept = () if isinstance(listed, int) else tuple(lag for lag in listed if lag > most)
    return [lag_list(order) + kept if kept else order for order in range(most + 1)]


def _arma_orders(template: ArmaSpec, options: SelectionOptions) -> Iterator[Changes]:
    choices: dict[str, Sequence[Any]] = {
        "ar": _lag_choices(template.ar, options.max_ar),
        "ma": _lag_choices(template.ma, options.max_ma),
    }
    if isinstance(template, LinkScaleSpec):
        for field, most in (("seasonal_ar", options.max_seasonal_ar), ("seasonal_ma", options.max_seasonal_ma)):
            listed = getattr(template, field)
            choices[field] = [listed] if most is None else _lag_choices(listed, most)
        choices["long_memory"] = options.long_memory or [template.long_memory]
    keeps_static = options.include_static or all(len(listed) == 1 for listed in choices.values())
    for orders in product(*choices.values()):
        if keeps_static or any(orders):
            yield dict(zip(choices, orders, strict=True))


def _regime_orders(template: RegimeSpec, options: SelectionOptions) -> Iterator[Changes]:
    most = template.lags if options.max_ar is None else options.max_ar
    if template.threshold_weights:
        # Weights fix the embedding, and then only the regimes' orders can vary.
        lags = template.lags
        delays = range(1)
    else:
        lags = most
        delays = range(lags)
    orders = range(1, min(most, lags) + 1)
    thresholds: Sequence[float | None] = [template.threshold] if options.thresholds is None else options.thresholds
    for delay, low, high, threshold in product(delays, orders, orders, thresholds):
        yield {"lags": lags, "threshold_delay": delay, "low_order": low, "high_order": high, "threshold": threshold}


def _network_orders(template: Nnet, options: SelectionOptions) -> Iterator[Changes]:
    lag_counts = [template.lags] if options.max_ar is None else range(1, options.max_ar + 1)
    for lags, units in product(lag_counts, range(1, options.max_hidden_units + 1)):
        yield {"lags": lags, "hidden_units": units}


def _barc_orders(template: Barc, options: SelectionOptions) -> Iterator[Changes]:
    keeps_ar = options.max_ar is None or template.pure
    ar_choices = [template.ar] if keeps_ar else _lag_choices(template.ar, options.max_ar)
    starting_points = STARTING_POINTS.tolist() if template.u0 is None else [template.u0]
    for ar, u0 in product(ar_choices, starting_points):
        yield {"ar": ar, "u0": u0}


def _orders(options: SelectionOptions) -> Iterator[Changes]:
    """The orders to try, and whatever else the template's own kind of model varies."""
    template = options.model
    if isinstance(template, ArmaSpec):
        return _arma_orders(template, options)
    if isinstance(template, RegimeSpec):
        return _regime_orders(template, options)
    if isinstance(template, Nnet):
        return _network_orders(template, options)
    if isinstance(template, Linear | Aar):
        most = _USUAL_ORDER if options.max_ar is None else options.max_ar
        return ({"lags": lags} for lags in range(1, most + 1))
    if isinstance(template, Barc):
        return _barc_orders(template, options)
    raise InputError(
        "invalid_grid",
        f"{template.type} has no orders to select. Name another template, or compare models with a backtest.",
        "/model/type",
    )
