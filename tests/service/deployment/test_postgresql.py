"""PostgreSQL as utilities set it up: with other defaults, and behind a pooler."""

import os
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from sqlalchemy import make_url

from tests.support.assets import Lake, days, months
from tests.support.http import BARMA
from tests.support.models import levels, series_body
from tests.support.processes import administer, free_port, is_listening, wait_for
from tests.support.programs import program

pytestmark = pytest.mark.parametrize("each_database", ["postgresql"], indirect=True)


def append_beside_refits(server, model_id, first):
    """Send 60 readings, one a request, and return the model's values from then on."""

    def call(number):
        if number % 4 == 3:
            return server.post(f"/v1/models/{model_id}/refit")
        step = number - number // 4
        body = {"timestamps": months(first + step, first + step + 1), "values": [20 + step]}
        return server.post(f"/v1/models/{model_id}/observations", json=body)

    with ThreadPoolExecutor(8) as pool:
        assert [response.text for response in pool.map(call, range(80)) if response.status_code != 200] == []
    return server.ok(f"/v1/models/{model_id}/readings")["values"][first:]


def test_no_reading_is_lost_under_a_default_of_repeatable_read(each_database):
    name = make_url(each_database.database_url).database
    administer(f"ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'")
    server = each_database.serve()
    model_id = server.ok("/v1/models", {"series": series_body(), "model": BARMA})["id"]
    assert append_beside_refits(server, model_id, 150) == list(range(20, 80))
    lake = Lake(server, model=BARMA).filled()
    assert append_beside_refits(server, lake.get()["model_id"], 60) == list(range(20, 80))
    assert lake.get("/readings")["values"][60:] == list(range(20, 80))


def test_everything_works_behind_pgbouncer_in_transaction_mode(each_database):
    url, port = make_url(each_database.database_url), free_port()
    target = {"host": url.host, "port": url.port, "user": url.username, "password": url.password}
    configuration = each_database.folder / "pgbouncer.ini"
    configuration.write_text(
        f"[databases]\n* = {' '.join(f'{name}={value}' for name, value in target.items() if value)}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
        "pool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n"
    )
    each_database.start_other(program("pgbouncer"), *(["--user", "nobody"] if os.geteuid() == 0 else []), configuration)
    wait_for(lambda: is_listening(port))
    server = each_database.serve(
        database_url=url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)
    )

    lake = Lake(server, model=BARMA).filled()
    paths = [lake.path, f"{lake.path}/scores", f"/v1/models/{lake.get()['model_id']}", "/v1/jobs"] * 50
    with ThreadPoolExecutor(8) as pool:
        assert {response.status_code for response in pool.map(server.get, paths)} == {200}
    assert append_beside_refits(server, lake.get()["model_id"], 60) == list(range(20, 80))
    assert "database_unavailable" not in server.output


def test_a_long_append_is_worked_out_with_no_transaction_open(each_database):
    server = each_database.serve()
    values = levels(700).tolist()
    series = {"values": values[:200], "timestamps": days(0, 200), "bounds": [0, 100]}
    model_id = server.ok("/v1/models", {"series": series})["id"]
    in_transaction = (
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'"
    )
    with ThreadPoolExecutor() as pool, psycopg.connect(each_database.database_url, autocommit=True) as watcher:
        append = pool.submit(server.ok, f"/v1/models/{model_id}/observations", {"values": values[200:]})
        samples = []
        wait_for(lambda: samples.append(watcher.execute(in_transaction).fetchone()[0]) or append.done(), pause=0.002)
    assert len(append.result()["observations"]) == 500
    # The 500 predictive quantiles are nearly all of the request.
    assert sum(samples) < len(samples) / 2
