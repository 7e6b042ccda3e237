"""Placing one series' times in the caller's zone, across the changes of its clocks."""

from collections import Counter, defaultdict
from datetime import UTC, datetime, time, timedelta, timezone
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from brimcast.errors import InputError, Notice, some_of
from brimcast.series.time.moments import localise
from brimcast_service.intake.time.changes import HOUR, ClockChange, changes_near, fixed_zone_advice, offset_at
from brimcast_service.intake.time.marks import Mark
from brimcast_service.intake.time.rows import Rows
from brimcast_service.intake.time.stated_zones import StatedZone, converted_notice

_SECOND = timedelta(seconds=1)


class LocalTimes:
    """Places the rows of one series, given in file order, in a zone. On the way it gathers `notices`."""

    def __init__(self, name: str, rows: Rows, marks: list[Mark], are_ends: bool, zone: ZoneInfo) -> None:
        self.name = name
        self.rows = rows
        self.marks = marks
        self.are_ends = are_ends
        self.zone = zone
        self.notices: list[Notice] = []
        # The lines whose time comes twice, and was taken for the first although nothing in the file says so.
        self.guessed_lines: set[int] = set()
        self.has_reading = rows.has_reading
        # The times that have no offset, by their row.
        self.walls = {row: moment for row, moment in enumerate(rows.moments) if moment.tzinfo is None}
        self.rows_by_change = self._rows_around_changes()

    def place(self, stated: StatedZone | None) -> Rows:
        """The rows with their times in the zone, and without the blank ones of skipped hours."""
        moments = self.rows.moments
        if all(wall.time() == time() for wall in self.walls.values()):
            # Plain dates are no instants, and stay good where the clocks change at midnight.
            return self.rows.at_times(localise(moments, self.zone, ""))
        if stated is not None and self._keeps_to(stated):
            fixed = timezone(stated.offset)
            return self.rows.at_times([_in_zone(moment, fixed).astimezone(self.zone) for moment in moments])

        placed = [_in_zone(moment, self.zone).astimezone(self.zone) for moment in moments]
        is_kept = np.ones(len(placed), bool)
        for change, nearby in self.rows_by_change.items():
            if change.is_forward:
                is_kept[self._blank_rows_skipped(change, nearby)] = False
                found = {row: placed[row] for row in nearby}
            else:
                found = self._repeated_times(change, nearby)
            for row, moment in found.items():
                placed[row] = moment.astimezone(UTC).astimezone(self.zone)
        rows = self.rows.at_times(placed)
        if not is_kept.all():
            self._warn(
                f"{self.name} has blank rows for times that the clocks skipped in {self.zone}. They were left out"
                f" (lines {some_of(rows.where(~is_kept).lines)})."
            )
        return rows.where(is_kept)

    def _warn(self, message: str, code: str = "clock_change") -> None:
        self.notices.append(Notice(code=code, message=message))

    def _rows_around_changes(self) -> dict[ClockChange, list[int]]:
        """For each change, the rows within a day of it, in file order."""
        rows_by_day = defaultdict(list)
        for row, wall in self.walls.items():
            rows_by_day[wall.toordinal()].append(row)
        found = {}
        for change in changes_near(self.walls.values(), self.zone):
            day = change.start.toordinal()
            found[change] = sorted(rows_by_day[day - 1] + rows_by_day[day] + rows_by_day[day + 1])
        return found

    def _times_of_readings(self, rows: list[int]) -> Counter[datetime]:
        return Counter(self.walls[row] for row in rows if self.has_reading[row])

    def _keeps_to(self, stated: StatedZone) -> bool:
        """True if the times are in the stated zone. The rows at a clock change overrule what the file says."""
        offsets = {offset_at(wall.replace(tzinfo=self.zone), self.zone) for wall in self.walls.values()}
        changes_clock = self._changes_clock() if stated.offset in offsets else None
        is_kept_to = stated.is_certain if changes_clock is None else not changes_clock
        if offsets == {stated.offset}:
            return is_kept_to
        if is_kept_to:
            self.notices.append(converted_notice(stated.name, self.zone))
        elif changes_clock:
            message = (
                f"The file says {stated.name}, but its rows follow the clock changes of {self.zone}, and were read so."
            )
            self._warn(message, "zone_assumed")
        else:
            message = (
                f"The file says {stated.name}, and its times were taken as local times of {self.zone}, with summer"
                f" time. If they are {stated.name} all year, {fixed_zone_advice(stated.offset)}."
            )
            self._warn(message, "zone_assumed")
        return is_kept_to

    def _changes_clock(self) -> bool | None:
        """Whether the readings repeat and skip the hours that the zone does. None if they do not show it."""
        verdict = None
        for change, nearby in self.rows_by_change.items():
            counts = self._times_of_readings(nearby)
            size = change.end - change.start
            inside = [wall for wall in counts if change.start <= wall < change.end]
            if not change.is_forward:
                repeated = [wall for wall in counts if counts[wall] > 1]
                if repeated and all(change.start <= wall <= change.end for wall in repeated):
                    return True
            elif any(wall + size in counts for wall in inside):
                verdict = False
            elif verdict is None and not inside and {change.start - HOUR, change.end, change.end + HOUR} <= set(counts):
                verdict = True
        return verdict

    def _blank_rows_skipped(self, change: ClockChange, nearby: list[int]) -> list[int]:
        """The rows of the time that the clocks skip. Raises if one holds a reading.

        The skipped hour's start and end are one instant, which a file may name by either.
        """
        at_start = [row for row in nearby if self.walls[row] == change.start]
        inside = [row for row in nearby if change.start < self.walls[row] < change.end]
        at_end = [row for row in nearby if self.walls[row] == change.end]
        is_named_by_start = bool(at_start) and (
            not at_end or (self.has_reading[at_start].any() and not self.has_reading[at_end].any())
        )
        skipped = inside + at_end if is_named_by_start else at_start + inside
        for row in skipped:
            if self.has_reading[row]:
                standard = offset_at((change.start - HOUR).replace(tzinfo=self.zone), self.zone)
                raise InputError(
                    "invalid_timestamp",
                    f"Line {self.rows.lines[row]} has a reading of {self.name} at {self.walls[row].isoformat()}, which"
                    f" does not exist in {self.zone}: the clocks went forward. If the file keeps standard time all"
                    f" year, {fixed_zone_advice(standard)}. Otherwise check the zone.",
                )
        if is_named_by_start:
            self._warn_of_hour_ending(change.start)
        return skipped

    def _warn_of_hour_ending(self, label: datetime) -> None:
        self._warn(
            f"The clocks of {self.zone} changed at {label.isoformat()}, which was read as the end of an interval."
        )

    def _repeated_times(self, change: ClockChange, nearby: list[int]) -> dict[int, datetime]:
        """The instant of each row in the time that comes twice."""
        are_ends = self._repeats_ends(change, nearby)
        # An end is on the clock that ran just before it.
        lead = _SECOND if are_ends else timedelta()
        repeated = [row for row in nearby if change.start <= self.walls[row] - lead < change.end]
        if self._runs_newest_first(nearby):
            repeated.reverse()
        if are_ends:
            self._warn_of_hour_ending(change.end)

        walls = [self.walls[row] for row in repeated]
        folds = self._folds_by_marks(repeated, nearby, are_ends)
        if folds is None or len(set(zip(walls, folds, strict=True))) < len(walls):
            folds = _folds_by_order(walls)
            if not any(folds):
                self.guessed_lines.update(self.rows.lines[row] for row in repeated)
        return {
            row: (wall - lead).replace(tzinfo=self.zone, fold=fold).astimezone(UTC) + lead
            for row, wall, fold in zip(repeated, walls, folds, strict=True)
        }

    def _repeats_ends(self, change: ClockChange, nearby: list[int]) -> bool:
        """True if the file repeats the end of the hour that comes twice, and not its start."""
        counts = Counter(self.walls[row] for row in nearby)
        if counts[change.start] > 1 or counts[change.end] == 0:
            return False
        if counts[change.end] > 1 or any(self.marks[row] for row in nearby if self.walls[row] == change.end):
            return True
        stops_there = counts[change.start] == 1 and max(counts) == change.end
        repeats_inside = any(count > 1 for wall, count in counts.items() if change.start < wall < change.end)
        return self.are_ends and (stops_there or repeats_inside)

    def _runs_newest_first(self, rows: list[int]) -> bool:
        # By most of the steps, since some files list the days newest first and the hours of each oldest first.
        walls = [self.walls[row] for row in rows]
        return sum((later < earlier) - (later > earlier) for earlier, later in pairwise(walls)) > 0

    def _folds_by_marks(self, repeated: list[int], nearby: list[int], are_ends: bool) -> list[int] | None:
        """For each repeated row, 0 if its mark puts it before the change and 1 if after. None if marks do not tell."""
        marks = [self.marks[row] for row in repeated]
        marks_all_summer = any(self.marks[row] in ("flag", "dst") for row in set(nearby) - set(repeated))
        if marks_all_summer:
            return [int(mark is None) for mark in marks]
        # ERCOT writes DST after the second of two hour endings. Elsewhere it may mean either.
        if not any(marks) or ("dst" in marks and not are_ends):
            return None
        unmarked = int("first" in marks)
        return [unmarked if mark is None else int(mark != "first") for mark in marks]


def _in_zone(moment: datetime, zone: ZoneInfo | timezone) -> datetime:
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def _folds_by_order(walls: list[datetime]) -> list[int]:
    """For each time of a repeated hour, in the order of the readings, 0 before the change and 1 after it."""
    turns = [index for index in range(1, len(walls)) if walls[index] <= walls[index - 1]]
    # Where the clock is seen to go back once, that tells even a time whose twin is missing.
    if len(turns) == 1 and walls[turns[0]] < walls[turns[0] - 1]:
        return [int(index >= turns[0]) for index in range(len(walls))]
    seen = set()
    folds = []
    for wall in walls:
        folds.append(int(wall in seen))
        seen.add(wall)
    return folds
