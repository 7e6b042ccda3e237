"""Fits through the public Python API, beside R's BTSR and tsDyn on one core."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import brimcast
from benchmarks.common import print_table, r_seconds, read, seconds_each, south
from brimcast.models.spec import Spec


def fit(values: np.ndarray, spec: Spec) -> None:
    brimcast.fit(brimcast.Series(values, period=24 if getattr(spec, "harmonics", 0) else None), spec)


def waved(spec: Spec) -> Spec:
    return spec.model_copy(update={"harmonics": 1})


def rows() -> Iterator[list[str]]:
    levels, lynx = np.array(south()), np.log10(read("lynx").trappings.to_numpy())
    humidity, long_memory = read("inmet_humidity_hourly").y.to_numpy(), brimcast.LongMemory()
    arfima10, arfima21 = (brimcast.Barma(ar=ar, ma=ma, long_memory=long_memory) for ar, ma in ((1, 0), (2, 1)))
    cases = [
        ("βARMA(1,1)", levels, brimcast.Barma(ar=1, ma=1), "BTSR", "barma11"),
        ("βARMA(2,3)", levels, brimcast.Barma(ar=2, ma=3), "BTSR", "barma23"),
        ("KARMA(1,1)", levels, brimcast.Karma(ar=1, ma=1), "BTSR", "karma11"),
        ("UWARMA(1,1)", levels, brimcast.Uwarma(ar=1, ma=1), "BTSR", "uwarma11"),
        ("βARFIMA(1,d,0)", levels, arfima10, "BTSR", "barfima10"),
        ("βARFIMA(1,d,0), 645 hours, a daily wave", humidity[4325:4970], waved(arfima10), "BTSR", "barfima10_wave"),
        ("βARFIMA(2,d,1), 1,837 hours, a daily wave", humidity[5059:6896], waved(arfima21), "BTSR", "barfima21_wave"),
        ("βARFIMA(1,d,0), the first 600 hours", humidity[:600], arfima10, "BTSR", "barfima10_first"),
        ("βARFIMA(2,d,1), the first 2,000 hours", humidity[:2000], arfima21, "BTSR", "barfima21_first"),
        ("SETAR(2)", lynx, brimcast.Setar(lags=2, threshold_delay=1), "tsDyn", "setar"),
        ("LSTAR(2)", lynx, brimcast.Lstar(lags=2, threshold_delay=1), "tsDyn", "lstar"),
    ]
    for name, values, spec, peer, task in cases:
        ours, theirs = seconds_each(partial(fit, values, spec)), r_seconds(task)
        beside = (
            [f"{peer} {1000 * theirs:.1f} ms", f"{theirs / ours:.0f}"] if theirs else [f"{peer} is not installed", ""]
        )
        yield [name, f"{1000 * ours:.3f} ms", *beside]
    search = seconds_each(partial(fit, levels, brimcast.Barc(ar=1, link="cloglog")), rounds=3)
    yield ["βARC(1), searching 900 starting points", f"{search:.2f} s", "", ""]


def convergence() -> Iterator[list[object]]:
    names = (
        "fleet_monthly",
        "inmet_humidity_hourly",
        "nve_norway_weekly",
        "ons_subsystem_daily",
        "ons_subsystem_monthend",
    )
    everything = [
        brimcast.Series(rows.y.to_numpy(), timestamps=rows.ds)
        for name in names
        for _, rows in read(name).groupby("unique_id")
    ]
    everything.append(brimcast.Series(read("hydro_south").y, period=12))
    everything.append(brimcast.Series(read("fredmd_capu").CUMFNS, bounds=(0, 100), period=12))
    families = (brimcast.Barma, brimcast.Karma, brimcast.Uwarma)
    groups: dict[str, list[Spec]] = {
        "(1,1) and (2,1), three families": [family(ar=ar, ma=1) for family in families for ar in (1, 2)],
        "(1,d,1), three families": [family(ar=1, ma=1, long_memory=brimcast.LongMemory()) for family in families],
        "(1,1)(1,1), three families": [family(ar=1, ma=1, seasonal_ar=1, seasonal_ma=1) for family in families],
        "Inflated (1,1) and (2,1)": [brimcast.Ibarma(ar=ar, ma=1) for ar in (1, 2)],
    }
    for name, specs in groups.items():
        converged = [brimcast.fit(series, spec).converged for series in everything for spec in specs]
        yield [name, len(everything), len(converged), sum(converged)]


if __name__ == "__main__":
    print_table("One fit", ["Model", "Brimcast", "Peer", "Times faster"], rows())
    print_table("ARMA models on real series", ["Models", "Series", "Fits", "Converged"], convergence())
