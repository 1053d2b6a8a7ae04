"""The two promises: a release's programs keep working, and its databases keep opening."""

import json

import psycopg
import pytest
from freeze_release import surface, view_rows
from support import ROOT, cli, query, spawn, wait_for

import fclocate
from fclocate.db import backup, migrations
from fclocate.db.connection import connect
from fclocate.db.files import schema_versions

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
OLDER = list(zip(RELEASES, schema_versions()[:-1], strict=False))
HIGHS = fclocate.SolverOptions(solver="highs")
AGAIN = fclocate.SolverOptions(solver="highs", rerun=True)


def check_every_row(release, url):
    """Returns the rows that the release's views had."""
    today = {(view, row["ogc_fid"]): row for view, rows in view_rows(url).items() for row in rows}
    then = [json.loads(line) for line in (release / "views.jsonl").read_text().splitlines()]
    assert then
    for view, row in then:
        now = today.pop((view, row["ogc_fid"]))
        for column, value in row.items():
            same = pytest.approx(value) if isinstance(value, float) else value
            assert now[column] == same, (view, column)
    assert {view for view, _ in today}.isdisjoint(view for view, _ in then)
    return then


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_release_still_holds(release, new_database):
    url = new_database()
    fclocate.db_restore(release / "backup.zip", database=url)

    then = check_every_row(release, url)

    promised = set((release / "surface.txt").read_text().splitlines())
    current = set(surface(url))
    eased = {line.split(" default")[0] + " required" for line in current if " default" in line}
    assert promised - current - eased == set()
    newly_required = [line for line in current - promised if line.endswith(" required")]
    assert [line for line in newly_required if line.split("(")[0] in promised] == []

    # The stored inputs still solve, and a stored proof is still found.
    stored = fclocate.solve("shop", fclocate.Scenario(rate=0.001), options=HIGHS, database=url)
    assert ["runs", stored.run_id] in [[view, row["ogc_fid"]] for view, row in then]
    again = fclocate.solve("shop", fclocate.Scenario(rate=0.001), options=AGAIN, database=url)
    assert (again.sites, again.total_cost) == (stored.sites, pytest.approx(stored.total_cost))


@pytest.mark.parametrize(("release", "schema"), OLDER)
def test_an_upgrade_that_is_killed_half_way_keeps_every_row_view_and_grant(
    release, schema, home, monkeypatch
):
    upgrade = migrations.upgrade
    with monkeypatch.context() as patch:  # leave it as that release did
        patch.setattr(migrations, "upgrade", lambda db, target=None: upgrade(db, schema))
        with connect(None, migrate=False) as db:
            backup.restore(db, release / "backup.zip")
        url, reader = fclocate.db_url(), fclocate.db_reader("analyst")
    query(
        """CREATE VIEW public.mine AS
        SELECT r.*, a.store_id, a.quantity FROM fclocate.runs AS r JOIN fclocate.assignments AS a
        USING (run_id) ORDER BY a.ogc_fid;
        CREATE ROLE auditor; GRANT SELECT (total_cost) ON fclocate.runs TO auditor;
        GRANT SELECT ON public.mine TO analyst""",
        url=url,
    )
    grants = """SELECT grantee, table_name::text, column_name::text
        FROM information_schema.column_privileges WHERE grantee IN ('analyst', 'auditor')"""
    mine, granted = query("SELECT * FROM mine", url=reader), query(grants, url=url)
    version = "SELECT version_num FROM fclocate_data.alembic_version"
    assert query(version, url=url) == [{"version_num": schema}]

    # Whoever reads a table that is to be changed holds the upgrade up, after it has done much.
    with psycopg.connect(url) as holder:
        holder.execute("LOCK fclocate_data.pairs IN ACCESS SHARE MODE")
        process = spawn("db", "upgrade")
        waiting = "SELECT pid FROM pg_locks WHERE NOT granted"
        wait_for(lambda: query(waiting, url=url), "the upgrade wait")
        process.kill()
        process.communicate()
    assert query(version, url=url) == [{"version_num": schema}]
    assert query("SELECT * FROM mine", url=reader) == mine

    cli("db", "upgrade")
    assert query(version, url=url) == [{"version_num": schema_versions()[-1]}]
    check_every_row(release, url)
    assert query("SELECT * FROM mine", url=reader) == mine != []
    kept = query(grants, url=url)
    assert [grant for grant in granted if grant not in kept] == []
    assert query("SELECT FROM fclocate.flows LIMIT 1", url=reader)  # a view that is new
