"""The regressors of a model: the user's covariates, then sines and cosines for each seasonal cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from brimcast.arrays import Flags, Floats
from brimcast.errors import InputError, Notice
from brimcast.series import Readings, Series
from brimcast.series.frames import timestamps_of
from brimcast.series.gaps import carry_forward
from brimcast.series.readings import read_numbers
from brimcast.series.scaling import far_out
from brimcast.series.time.moments import read_moments

Future = dict[str, Floats]


@dataclass(frozen=True)
class Season:
    name: str
    length: Annotated[float, Field(ge=2, le=1e12)]
    harmonics: Annotated[int, Field(ge=1, le=1000)]

    @property
    def names(self) -> list[str]:
        """At two steps a wave, the sine is always zero and is left out."""
        orders = range(1, self.harmonics + 1)
        return [
            f"{self.name}.{wave}{k}" for k in orders for wave in ("cos", "sin") if wave == "cos" or 2 * k != self.length
        ]

    def waves(self, start: int, stop: int) -> Floats:
        turn = np.exp(2j * np.pi / self.length * np.arange(start + 1, stop + 1))
        waves, power = np.empty((2 * self.harmonics, stop - start)), turn
        for order in range(self.harmonics):
            waves[2 * order], waves[2 * order + 1], power = power.real, power.imag, power * turn
        return waves[: len(waves) - (2 * self.harmonics == self.length)]


@dataclass(frozen=True)
class Design:
    covariates: tuple[str, ...] = ()
    seasons: tuple[Season, ...] = ()
    # The step at which the harmonics begin their first cycle. A simulation has its burn-in before it.
    first_step: Annotated[int, Field(ge=0, le=10**9)] = 0

    @property
    def names(self) -> list[str]:
        return [f"x.{name}" for name in self.covariates] + [name for season in self.seasons for name in season.names]

    def matrix(self, series: Series, start: int, stop: int, future: Future | None = None) -> Floats:
        """One row for each regressor, over steps that may run past the end of the series."""
        if not (self.covariates or self.seasons):
            return np.empty((0, stop - start))
        rows = [covariate_path(series, name, future)[start:stop] for name in self.covariates]
        return np.vstack(
            rows + [season.waves(start - self.first_step, stop - self.first_step) for season in self.seasons]
        )


_NO_REGRESSORS = Design()


def plan(series: Series, harmonics: int | Mapping[str, int], without: str | None = None) -> Design:
    """The design for a fit, using every covariate but the one named."""
    if not (series.covariates or harmonics):
        return _NO_REGRESSORS
    for name, column in series.covariates.items():
        if np.isnan(column).all():
            raise InputError(
                "constant_covariate", f"The covariate {name!r} has no values. Remove it.", "/series/covariates"
            )
    return Design(tuple(name for name in series.covariates if name != without), _seasons(series, harmonics))


def _seasons(series: Series, harmonics: int | Mapping[str, int]) -> tuple[Season, ...]:
    if not harmonics:
        return ()
    cycles = series.cycles
    if not cycles:
        raise InputError(
            "no_season",
            "Harmonics need a seasonal cycle, and this series has none. Give timestamps at most half a year"
            ' apart, or set "period".',
            "/model/harmonics",
        )
    if isinstance(harmonics, int):
        # Water and weather know no weekdays, so that cycle must be asked for by name.
        wanted = {name: harmonics for name, length in cycles.items() if name != "weekly" and length <= len(series)}
    else:
        wanted = {name: count for name, count in harmonics.items() if count}
    if unknown := sorted(set(wanted) - set(cycles)):
        raise InputError(
            "no_season", f"The series has no cycle {unknown[0]!r}. Use one of {list(cycles)}.", "/model/harmonics"
        )
    if not wanted and isinstance(harmonics, int):
        raise InputError(
            "too_short",
            f"{len(series)} steps do not cover one seasonal cycle. Send more, or set harmonics to 0.",
            "/model/harmonics",
        )
    return tuple(
        Season(name, length, min(wanted[name], int(length / 2))) for name, length in cycles.items() if name in wanted
    )


def describe_design(series: Series, design: Design, harmonics: int | Mapping[str, int]) -> list[Notice]:
    notices = []
    for name, column in series.covariates.items():
        if missing := np.count_nonzero(np.isnan(column)):
            message = (
                f"The covariate {name!r} lacks {missing} values. Each takes the value before it, or the first one."
            )
            notices.append(Notice(code="covariate_gaps", message=message))
    used = {season.name: season.harmonics for season in design.seasons}
    for name in series.cycles:
        asked = harmonics * (name != "weekly") if isinstance(harmonics, int) else harmonics.get(name, 0)
        if used.get(name, 0) < asked:
            reason = "that is all its steps can carry" if name in used else "the series does not cover it once"
            notices.append(
                Notice(
                    code="fewer_harmonics",
                    message=f"The {name} cycle has {used.get(name, 0)} harmonics, not {asked}: {reason}.",
                )
            )
    return notices


def covariate_path(series: Series, name: str, future: Future | None) -> Floats:
    past = carry_forward(series.covariates[name])
    return np.concatenate([past, future[name]]) if future else past


def _future_values(series: Series, column: Readings, horizon: int) -> Floats:
    values, dates = read_numbers(column, "/future_covariates"), timestamps_of(column)
    if not (dates and series.timeline):
        return values[:horizon]
    by_step = dict(zip(map(series.timeline.index_of, read_moments(dates, "/future_covariates")), values, strict=True))
    return np.array([by_step.get(len(series) + step, np.nan) for step in range(horizon)])


def read_future(series: Series, given: Mapping[str, Readings] | None, horizon: int) -> Future:
    """Future covariates, matched by name. Values past the horizon are not used."""
    pointer = "/future_covariates"
    future = {
        name: _future_values(series, column, horizon) for name, column in ({} if given is None else given).items()
    }
    if unknown := [name for name in future if name not in series.covariates]:
        raise InputError(
            "covariate_mismatch",
            f"The series has no covariate {unknown[0]!r}. It has {list(series.covariates)}.",
            pointer,
        )
    for name in series.covariates:
        known = np.count_nonzero(~np.isnan(future.get(name, np.empty(0))))
        if known < horizon:
            raise InputError(
                "future_covariates_missing",
                f"The covariate {name!r} has {known} future values, and the horizon is {horizon}. Send one"
                ' for each step in "future_covariates".',
                pointer,
            )
    return future


def is_far_outside(values: Floats, seen: Floats) -> Flags:
    """Further outside the range that has been seen than that range is wide."""
    return far_out(values, np.nanmin(seen), np.nanmax(seen), share=1.0)


def describe_future(series: Series, future: Future) -> list[Notice]:
    notices = []
    for name, values in future.items():
        if len(strays := values[is_far_outside(values, series.covariates[name])]):
            low, high = np.nanmin(series.covariates[name]), np.nanmax(series.covariates[name])
            message = (
                f"The covariate {name!r} has run from {low:g} to {high:g}, but a future value is {strays[0]:g}. The"
                " model knows nothing of such values: check the unit, and that it does not mark a missing one."
            )
            notices.append(Notice(code="covariate_out_of_range", message=message))
    return notices


def redundant_row(rows: Floats) -> int | None:
    """The first row that a constant and the rows before it already span."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    sizes = np.sqrt(np.einsum("ij,ij->i", centred, centred))
    flat = sizes <= 1e-12 * np.abs(rows).max(axis=1) * np.sqrt(rows.shape[1])
    if flat.any():
        return int(flat.argmax())
    independent = np.abs(np.diagonal(np.linalg.qr((centred / sizes[:, None]).T, mode="r")))
    return int((independent < 1e-6).argmax()) if (independent < 1e-6).any() else None


def refuse_redundant(design: Design, rows: Floats) -> None:
    """`rows` is the design's matrix at the steps that the fit uses."""
    # Harmonics go first, so that the blame falls on the user's column.
    own = len(design.covariates)
    index = redundant_row(np.roll(rows, -own, axis=0)) if len(rows) else None
    if index is None:
        return
    index = (index + own) % len(rows)
    if index >= own:
        raise InputError(
            "collinear_harmonics",
            f"The readings cannot tell {design.names[index]} from the other harmonics. Use fewer.",
            "/model/harmonics",
        )
    name = design.covariates[index]
    if redundant_row(rows[index : index + 1]) is not None:
        raise InputError(
            "constant_covariate",
            f"The covariate {name!r} is constant, and the intercept already does its job. Remove it.",
            "/series/covariates",
        )
    others = [repr(other) for other in design.covariates[:index]] + ["the harmonics"] * bool(design.seasons)
    raise InputError(
        "collinear_covariates",
        f"The covariate {name!r} is collinear with {', '.join(others)}. Remove one of them.",
        "/series/covariates",
    )
