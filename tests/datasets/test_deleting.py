"""`prune` and `drop`: what goes, what stays, and the disk space."""

import threading

import psycopg
import pytest
from freeze_release import view_rows
from support import cli, query, scattered, spawn, wait_for

import fclocate
from fclocate import Scenario

RATE = Scenario(rate=1)
OTHER_STORES = scattered(5, 0, "s", demand=1).assign(lat=0, lon=range(10, 15))


@pytest.fixture
def url(migrated_database, monkeypatch):
    monkeypatch.setenv("FCLOCATE_DATABASE_URL", url := migrated_database())
    return url


def row_counts():
    tables = query("SELECT tablename FROM pg_tables WHERE schemaname = 'fclocate_data'")
    names = [table["tablename"] for table in tables]
    return {name: len(query(f"SELECT FROM fclocate_data.{name}")) for name in names}


def run_ids():
    return [run.run_id for run in fclocate.list_runs("d")]


def size():
    return query("SELECT pg_database_size(current_database()) AS bytes")[0]["bytes"]


def size_of_stores():
    return query("SELECT pg_total_relation_size('fclocate_data.stores') AS bytes")[0]["bytes"]


def test_it_asks_first_and_names_a_wrong_request(url, files):
    fclocate.study("d", RATE, scales=[1], **files)
    fclocate.solve("other", RATE, **files)
    assert "--runs, or --old" in cli("prune", "d", status=2).stderr
    assert "has no run 4" in cli("prune", "d", "--runs", "3,4", "--yes", status=2).stderr
    assert "no dataset 'e'" in cli("prune", "e", "--old", status=2).stderr
    assert "Deleted nothing" in cli("prune", "d", "--old").stdout
    assert "Delete 2 runs" in cli("prune", "d", "--runs", "2,3", stdin="\n", status=2).stderr
    assert run_ids() == [1, 2, 3]
    said = cli("prune", "d", "--runs", "1-2", stdin="y\n").stdout
    assert "Kept run 1, which run 3 needs" in said
    assert run_ids() == [1, 3]


@pytest.mark.slow
def test_a_range_may_have_gaps(url, files):
    for rate, dataset in enumerate("dodddd", 1):
        fclocate.solve(dataset, Scenario(rate=rate), **files)
    fclocate.prune("d", runs=[3])
    assert "has no run from 2 to 3" in cli("prune", "d", "--runs", "1,2-3", "-y", status=2).stderr
    assert "Deleted 2 runs" in cli("prune", "d", "--runs", "1-4", "--yes").stdout
    assert fclocate.prune("d", runs=range(1, 6)).runs == [5]
    assert "Deleted 1 run " in cli("prune", "d", "--runs", "1-999999999", "--yes").stdout
    assert (run_ids(), len(fclocate.list_runs("o"))) == ([], 1)


@pytest.mark.slow
def test_whatever_a_remaining_run_is_compared_with_stays(url, files):
    baseline, merged, _ = fclocate.study("d", RATE, scales=[1], **files).runs
    best, second = fclocate.alternatives("d", Scenario(rate=0.01), within=100, count=2).runs
    rates = [Scenario(rate=2), Scenario(rate=0.001)]
    dear, cheap = fclocate.study("d", rates, scales=[3], aggregations=[]).runs
    before = view_rows(url)
    needed = {baseline.run_id: merged.run_id, best.run_id: second.run_id, dear.run_id: cheap.run_id}
    assert fclocate.prune("d", runs=list(needed)) == fclocate.Pruned([], [], needed)
    assert view_rows(url) == before

    # A new run is compared with an old one, which in turn needs its baseline.
    new = fclocate.solve("d", RATE, stores=OTHER_STORES)
    fclocate.compare(merged.run_id, new.run_id)
    before, pruned = view_rows(url), fclocate.prune("d", old=True)
    assert (pruned.revisions, set(pruned.kept)) == ([], {baseline.run_id, merged.run_id})
    assert run_ids() == [baseline.run_id, merged.run_id, new.run_id]
    for view, rows in view_rows(url).items():
        if view not in ("datasets", "site_frequencies"):
            run = "ogc_fid" if view == "gaps_by_k" else "run_id"
            kept = [row for row in before[view] if row.get(run, 1) in run_ids()]
            assert rows == kept, view


@pytest.mark.slow
def test_old_revisions_leave_no_row_behind(url, files, tmp_path):
    (costs := tmp_path / "costs.csv").write_text("store_id,A,B\ns1,1,2\ns2,2,1\ns3,1,1\ns4,1,1\n")

    def load_the_last():
        fclocate.load_municipalities("d", files["municipalities"], level="state")
        fclocate.study("d", RATE, scales=[1], aggregations=["state"], **files)

    empty = row_counts()
    load_the_last()
    fclocate.prune("d", old=True)
    alone = row_counts()
    today = OTHER_STORES.assign(current_site="A")
    fclocate.study("d", Scenario(rate=1, capacity=2.5), scales=[1], stores=today)
    load_the_last()
    pruned = fclocate.prune("d", old=True)
    assert (len(pruned.runs), pruned.revisions) == (5, [2, 3])
    assert row_counts() == alone
    assert fclocate.load_stores("d", OTHER_STORES).revision == 5
    fclocate.load_stores("d", files["stores"])
    fclocate.load_costs("d", costs)
    fclocate.drop("d")
    assert row_counts() == empty


@pytest.mark.slow
@pytest.mark.parametrize("command", [["drop", "big"], ["prune", "big", "--old"]], ids=str)
def test_the_disk_space_comes_back(url, files, command):
    fclocate.solve("before", RATE, **files)
    without = size()
    sites = scattered(5, 1, "c", fixed_cost=1)
    fclocate.solve("big", RATE, stores=scattered(100_000, 0, "s", demand=1), candidates=sites)
    fclocate.load_stores("big", scattered(5, 0, "s", demand=1))  # so that the hole is not the tail
    assert size() > 1.5 * without
    assert "Warning" not in cli(*command, "--yes").stderr
    assert size() < 1.05 * without


@pytest.mark.slow
def test_a_slow_autovacuum_does_not_keep_the_disk_space(configured_server):
    configured_server(autovacuum_naptime=1)
    slowly = "autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1"
    fclocate.db_upgrade()
    query(f"ALTER TABLE fclocate_data.stores SET ({slowly})")
    fclocate.load_stores("d", scattered(20_000, 0, "s", demand=1))
    query("UPDATE fclocate_data.stores SET demand = demand")
    query("SELECT pg_stat_force_next_flush()")
    at_work = "SELECT FROM pg_stat_activity WHERE query LIKE 'autovacuum:%fclocate_data.stores'"
    wait_for(lambda: query(at_work), "autovacuum")
    assert "Warning" not in cli("drop", "d", "--yes").stderr
    assert size_of_stores() < 1e5


@pytest.mark.slow
def test_the_rewrite_waits_a_little_for_a_transaction_that_still_sees_the_rows(url):
    fclocate.load_stores("d", scattered(20_000, 0, "s", demand=1))
    with psycopg.connect(url) as older:
        older.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        older.execute("SELECT 1")

        def end_after_the_deletion():
            wait_for(lambda: not query("SELECT FROM fclocate.datasets"), "the deletion")
            older.execute("SELECT pg_sleep(1)")
            older.commit()

        (ending := threading.Thread(target=end_after_the_deletion)).start()
        assert "Warning" not in cli("drop", "d", "--yes").stderr
        ending.join()
    assert size_of_stores() < 1e5


@pytest.mark.slow
def test_a_table_in_use_is_left_alone_with_advice(url):
    fclocate.load_stores("d", scattered(20_000, 0, "s", demand=1))
    with psycopg.connect(url) as dashboard:
        dashboard.execute("SELECT FROM fclocate.stores LIMIT 1")
        said = cli("drop", "d", "--yes").stderr
        full = size_of_stores()  # Autovacuum may shrink the table once it is free.
    query("VACUUM FULL" + said.partition("VACUUM FULL")[2])
    assert size_of_stores() < full - 1e6


@pytest.mark.slow
def test_a_killed_prune_deletes_nothing(url, files):
    fclocate.study("d", RATE, scales=[1], **files)
    fclocate.load_stores("d", OTHER_STORES)
    before = row_counts()
    with psycopg.connect(url) as holder:  # of the table that is cleared last
        holder.execute("LOCK fclocate_data.stores IN SHARE MODE")
        process = spawn("prune", "d", "--old", "--yes")
        waiting = """SELECT FROM pg_stat_activity
            WHERE datname = current_database() AND wait_event_type = 'Lock'"""
        wait_for(lambda: query(waiting), "the prune wait")
        process.kill()
        process.communicate()
    assert row_counts() == before
    assert fclocate.prune("d", old=True) == fclocate.Pruned([1, 2, 3], [1], {})
