"""What a portfolio adds to a day's cycle of its members: two servers get the same readings, and one has the portfolio.

python -m benchmarks.fleet.portfolio [MEMBERS [DAYS]] [sqlite] [celery]
"""

import statistics
import time
from collections.abc import Iterator

from benchmarks.common import print_table
from benchmarks.fleet.day import HISTORY, HORIZON, entries, load_lakes
from benchmarks.fleet.deployments import Service, chosen_kinds, chosen_numbers, services


def one_day(service: Service, count: int, day: int) -> tuple[float, float]:
    """The seconds until all is up to date, and the processor's."""
    before, started = service.processor_seconds(), time.perf_counter()
    service.send(entries(range(count), slice(day, day + 1)), pause=0.1)
    service.rest()
    return time.perf_counter() - started, service.processor_seconds() - before


def rows(count: int, days: int) -> Iterator[list[str]]:
    for kind in chosen_kinds():
        with services(kind) as (plain,), services(kind) as (with_portfolio,):
            for service in (plain, with_portfolio):
                load_lakes(service, count)
            with_portfolio.put("all", members={"assets": [f"lake-{n}" for n in range(count)]}, horizon=HORIZON)
            with_portfolio.rest()
            # In turns, so that a busy neighbour slows both alike.
            timings = [
                [*one_day(plain, count, day), *one_day(with_portfolio, count, day)]
                for day in range(HISTORY, HISTORY + days)
            ]
            issued = with_portfolio.server.ok("/v1/assets/all/forecasts?limit=1")["total"] - 1
        seconds, processor, all_seconds, all_processor = map(statistics.median, zip(*timings, strict=True))
        added = (f"{share:.0%}" for share in (all_seconds / seconds - 1, all_processor / processor - 1))
        yield [kind, f"{seconds:.1f} s", f"{all_seconds:.1f} s", *added, f"{issued / days:g}"]


if __name__ == "__main__":
    members, day_count = chosen_numbers(1000, 5)
    headings = ["Service", "Members alone", "With it", "Added time", "Added processor time", "Its forecasts a day"]
    print_table(f"A portfolio of {members:,} members over {day_count} days", headings, rows(members, day_count))
