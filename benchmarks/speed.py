"""Fits through the public Python API, beside R's BTSR and tsDyn on one core."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import brimcast
from benchmarks.common import print_table, r_seconds, read, seconds_each, south
from brimcast.models.spec import Spec


def fit(values: np.ndarray, spec: Spec) -> None:
    brimcast.fit(brimcast.Series(values), spec)


def rows() -> Iterator[list[str]]:
    levels, lynx = np.array(south()), np.log10(read("lynx").trappings.to_numpy())
    cases = [
        ("βARMA(1,1)", levels, brimcast.Barma(ar=1, ma=1), "BTSR", "barma11"),
        ("βARMA(2,3)", levels, brimcast.Barma(ar=2, ma=3), "BTSR", "barma23"),
        ("KARMA(1,1)", levels, brimcast.Karma(ar=1, ma=1), "BTSR", "karma11"),
        ("UWARMA(1,1)", levels, brimcast.Uwarma(ar=1, ma=1), "BTSR", "uwarma11"),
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


def convergence() -> list[str]:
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
    everything += [brimcast.Series(read("hydro_south").y), brimcast.Series(read("fredmd_capu").CUMFNS, bounds=(0, 100))]
    specs = [family(ar=ar, ma=1) for family in (brimcast.Barma, brimcast.Karma, brimcast.Uwarma) for ar in (1, 2)]
    converged = [brimcast.fit(series, spec).converged for series in everything for spec in specs]
    return [str(count) for count in (len(everything), len(converged), sum(converged))]


if __name__ == "__main__":
    print_table("One fit", ["Model", "Brimcast", "Peer", "Times faster"], rows())
    print_table(
        "ARMA(1,1) and (2,1) in three families on real series", ["Series", "Fits", "Converged"], [convergence()]
    )
