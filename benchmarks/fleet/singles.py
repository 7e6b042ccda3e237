"""One POST for each reading from several senders, as gateways send, beside the same readings in batches.

python -m benchmarks.fleet.singles [POSTS] [sqlite] [celery] [release]
"""

import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import httpx

from benchmarks.common import print_table
from benchmarks.fleet.day import HISTORY, entries, load_lakes
from benchmarks.fleet.deployments import Service, chosen_kinds, chosen_numbers, services

GATEWAYS, BESIDE, SENDERS = 1000, 300, 8


def send_singly(service: Service, sender: int, days: range) -> Counter:
    """The statuses of one sender's answers."""
    statuses = Counter()
    with httpx.Client(base_url=service.server.url, timeout=120, trust_env=False) as http:
        for day in days:
            for entry in entries(range(sender, GATEWAYS, SENDERS), slice(day, day + 1)):
                answer = http.post("/v1/readings", json={"readings": [entry]})
                statuses[answer.json()["outcomes"][0]["status"] if answer.is_success else answer.status_code] += 1
    return statuses


def measure(service: Service, posts: int) -> list[object]:
    load_lakes(service, GATEWAYS + BESIDE)
    before = service.processor_seconds()
    for day in range(HISTORY, HISTORY + 2):
        service.send(entries(range(GATEWAYS), slice(day, day + 1)))
    in_batch = (service.processor_seconds() - before) / (2 * GATEWAYS)

    days = range(HISTORY + 2, HISTORY + 2 + posts // GATEWAYS)
    jobs, forecasts = (service.count(f"SELECT count(*) FROM {table}") for table in ("jobs", "forecasts"))
    before = service.processor_seconds()
    with ThreadPoolExecutor(SENDERS) as pool:
        sending = [pool.submit(send_singly, service, sender, days) for sender in range(SENDERS)]
        time.sleep(2)
        beside = service.send(entries(range(GATEWAYS, GATEWAYS + BESIDE), slice(HISTORY, HISTORY + 1)))
        was_overlapped = not all(future.done() for future in sending)
        statuses = sum((future.result() for future in sending), Counter())
    service.rest()
    singly = (service.processor_seconds() - before - BESIDE * in_batch) / statuses["stored"]
    return [
        service.name,
        f"{statuses['stored']:,} of {statuses.total():,}",
        service.count("SELECT count(*) FROM jobs") - jobs - 1,
        service.count("SELECT count(*) FROM forecasts") - forecasts - BESIDE,
        *(f"{1e3 * seconds:.1f} ms" for seconds in (in_batch, singly)),
        f"{singly / in_batch:.2f}",
        f"{beside:.1f} s" + ("" if was_overlapped else ", after the posts"),
    ]


def rows(posts: int) -> Iterator[list[object]]:
    for kind in chosen_kinds():
        with services(kind) as running:
            yield from (measure(service, posts) for service in running)


if __name__ == "__main__":
    headings = [
        "Service",
        "Stored",
        "Jobs",
        "Forecasts",
        "In a batch",
        "Singly",
        "Ratio",
        f"A batch of {BESIDE} beside",
    ]
    print_table("Single posts, in processor time for each reading", headings, rows(*chosen_numbers(5000)))
