"""The regressors of a model: the user's covariates, then sines and cosines for each seasonal cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.kernels.harmonics import harmonic_waves
from brimcast.series import Series
from brimcast.series.gaps import carry_forward

# The values of each covariate for the steps past the end of the series.
Future = dict[str, Floats]
# The members of an ensemble ask for the same short stretches. Never change what this returns.
_kept_waves = lru_cache(maxsize=64)(harmonic_waves)
_MOST_KEPT_VALUES = 5000


@dataclass(frozen=True)
class Season:
    """A cycle of `length` steps, followed by so many pairs of cosine and sine."""

    name: str
    length: Annotated[float, Field(ge=2, le=1e12)]
    harmonics: Annotated[int, Field(ge=1, le=1000)]

    @property
    def wave_count(self) -> int:
        # At two steps a wave, the sine is always zero and is left out.
        if 2 * self.harmonics == self.length:
            return 2 * self.harmonics - 1
        return 2 * self.harmonics

    @property
    def names(self) -> list[str]:
        names = [f"{self.name}.{wave}{order}" for order in range(1, self.harmonics + 1) for wave in ("cos", "sin")]
        return names[: self.wave_count]

    def waves(self, start: int, stop: int) -> Floats:
        """A row for each of `names`, over the steps from `start` up to `stop`. Shared, so never change it."""
        waves = _kept_waves if self.harmonics * (stop - start) <= _MOST_KEPT_VALUES else harmonic_waves
        return waves(float(self.length), self.harmonics, start, stop)[: self.wave_count]


@dataclass(frozen=True)
class Design:
    covariates: tuple[str, ...] = ()
    seasons: tuple[Season, ...] = ()
    # The step at which the harmonics begin their first cycle. A simulation has its burn-in before it.
    first_step: Annotated[int, Field(ge=0, le=10**9)] = 0

    @property
    def names(self) -> list[str]:
        return [f"x.{name}" for name in self.covariates] + [name for season in self.seasons for name in season.names]

    @cached_property
    def row_count(self) -> int:
        return len(self.covariates) + sum(season.wave_count for season in self.seasons)

    def is_orthogonal_over(self, steps: int) -> bool:
        """Whether so many steps in a row are sure to tell the regressors apart: there are none, or one whole cycle."""
        if self.covariates or len(self.seasons) > 1:
            return False
        return not self.seasons or (self.seasons[0].length % 1 == 0 and self.seasons[0].length <= steps)

    def matrix(self, series: Series, start: int, stop: int, future: Future | None = None) -> Floats:
        """One row for each regressor, over steps that may run past the end of the series."""
        if not (self.covariates or self.seasons):
            return np.empty((0, stop - start))
        rows = [covariate_path(series, name, future)[None, start:stop] for name in self.covariates]
        shift = series.steps_before - self.first_step
        rows += [season.waves(start + shift, stop + shift) for season in self.seasons]
        return np.concatenate(rows)


NO_REGRESSORS = Design()


def covariate_path(series: Series, name: str, future: Future | None) -> Floats:
    """A covariate's past with its gaps filled, and then its future."""
    past = carry_forward(series.covariates[name])
    return np.concatenate([past, future[name]]) if future else past


def plan_design(series: Series, harmonics: int | Mapping[str, int], without: str | None = None) -> Design:
    """The design for a fit, using every covariate but the one named."""
    if not (series.covariates or harmonics):
        return NO_REGRESSORS
    for name, column in series.covariates.items():
        if np.isnan(column).all():
            raise InputError(
                "constant_covariate", f"The covariate {name!r} has no values. Remove it.", "/series/covariates"
            )
    return Design(tuple(name for name in series.covariates if name != without), _seasons(series, harmonics))


def _harmonics_by_cycle(series: Series, harmonics: int | Mapping[str, int]) -> dict[str, int]:
    """The harmonics that a spec asks of each cycle."""
    if isinstance(harmonics, int):
        # Water and weather know no weekdays, so that cycle must be asked for by name.
        return {name: harmonics for name in series.cycles if name != "weekly"}
    return {name: count for name, count in harmonics.items() if count}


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
    wanted = _harmonics_by_cycle(series, harmonics)
    unknown = sorted(set(wanted) - set(cycles))
    if unknown:
        raise InputError(
            "no_season", f"The series has no cycle {unknown[0]!r}. Use one of {list(cycles)}.", "/model/harmonics"
        )
    if isinstance(harmonics, int):
        wanted = {name: count for name, count in wanted.items() if cycles[name] <= len(series)}
        if not wanted:
            raise InputError(
                "too_short",
                f"{len(series)} steps do not cover one seasonal cycle. Send more, or set harmonics to 0.",
                "/model/harmonics",
            )
    return tuple(
        Season(name, length, min(wanted[name], int(length / 2))) for name, length in cycles.items() if name in wanted
    )


def design_warnings(series: Series, design: Design, harmonics: int | Mapping[str, int]) -> list[Notice]:
    """Names the cycles that have fewer harmonics than the spec asked for."""
    notices = []
    used = {season.name: season.harmonics for season in design.seasons}
    for name, asked in _harmonics_by_cycle(series, harmonics).items():
        if used.get(name, 0) < asked:
            reason = "that is all its steps can carry" if name in used else "the series does not cover it once"
            message = f"The {name} cycle has {used.get(name, 0)} harmonics, not {asked}: {reason}."
            notices.append(Notice(code="fewer_harmonics", message=message))
    return notices
