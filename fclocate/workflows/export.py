"""`export`: writes a dataset's views as files, or a QGIS project or dashboard that reads them."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from fclocate import progress
from fclocate.datasets.access import check_exists, using
from fclocate.db import address, reader_address
from fclocate.db import views as stored
from fclocate.db.dashboard import as_shown, dashboard_table
from fclocate.db.database import Database
from fclocate.drafts import drafting
from fclocate.errors import InputError
from fclocate.findings.joint.rows import PeriodRow
from fclocate.findings.leading import lead_run
from fclocate.findings.rows import ComparedRunRow, FrontierRunRow, OpenSiteRow, as_rows, not_null
from fclocate.findings.side_by_side import Column
from fclocate.findings.wording import EXACT, Wording
from fclocate.network.options import check_choice
from fclocate.report.summary_sheet import Summary
from fclocate.runs.columns import MOST_COLUMNS, Choice, check_own_runs, choices_of, read_columns
from fclocate.runs.joint_contents import read_joints
from fclocate.runs.reading import get_runs
from fclocate.words import as_typed, in_prose

if TYPE_CHECKING:
    from fclocate.atlas.outlines import Box
    from fclocate.report.qgis.styles import Subject

Format = Literal["csv", "parquet", "superset"]
_FIRST_READER = "analyst"
_STORES_FOR_A_FRAME = 20_000


def export(
    dataset: str,
    output: str | os.PathLike[str],
    *,
    format: Format = "csv",
    views: Sequence[str] = (),
    runs: Sequence[int | str] = (),
    reader: str | None = None,
    title: str | None = None,
    currency: str = "",
    demand_unit: str = "",
    overwrite: bool = False,
    database: str | None = None,
) -> Path:
    """Write a dataset's views to a .gpkg, an .xlsx, or a folder of files in `format`.

    `views` and `runs` narrow it down; by default it has them all. A .qgz is a QGIS project, and a
    .zip in the format "superset" a dashboard. Those read the database as `reader`, by default the
    last login that `db_reader` made, and hold no password.

    Unless `views` are named, a workbook opens on a summary. It sets today's network beside the
    `runs`, which are named as for `compare`, or beside the run that a report would open on.
    `title`, `currency` and `demand_unit` are for that sheet.
    """
    check_choice("--format", format, get_args(Format))
    path = Path(output)
    ending = path.suffix.lower()
    if (format == "superset") != (ending == ".zip" and not path.is_dir()):
        raise InputError("A dashboard takes both -o FILE.zip and --format superset.")
    is_live = ending == ".qgz" or format == "superset"
    is_file = is_live or ending in (".gpkg", ".xlsx")
    if not is_file and ending and not path.is_dir():
        raise InputError(
            "-o takes FILE.gpkg, FILE.xlsx, FILE.qgz or a folder; --format sets a folder's."
        )
    has_summary = ending == ".xlsx" and not views
    wording, choices = Wording(currency, demand_unit), choices_of(runs)
    run_ids = [choice.run_id for choice in choices if choice.run_id is not None]
    if not has_summary and (title or wording != EXACT or choices != list(map(Choice, run_ids))):
        raise InputError(
            "--title, --currency, --demand-unit, labels and today are for a workbook's summary, "
            "which takes -o FILE.xlsx and no --views."
        )
    most_runs = 1 if ending == ".qgz" else 0
    if is_live and (views or len(runs) > most_runs):
        raise InputError(
            "A project or a dashboard has its own views, and shows every run. For a project, "
            "--runs may name the one to open on."
        )
    if reader is not None and not is_live:
        raise InputError("--reader goes with a QGIS project or a dashboard.")
    with using(dataset, database) as db, db.transaction(as_snapshot=True):
        check_exists(db, dataset)
        check_own_runs(db, dataset, run_ids)
        known = {view.name: view for view in stored.list_views(db)}
        for name in views:
            check_choice("Each of --views", name, tuple(known))
        # The other views refer to the runs, so those come first.
        chosen = [known[name] for name in dict.fromkeys(views or ["runs", *known])]
        targets = [path] if is_file else [path / f"{view.name}.{format}" for view in chosen]
        if not overwrite and (taken := [target for target in targets if target.exists()]):
            raise InputError(f"{taken[0]} exists. Choose another name, or give --overwrite.")
        with drafting(targets[0].parent, create=not is_file) as drafts:
            if ending == ".qgz":
                _write_project(db, dataset, drafts / path.name, chosen, run_ids, reader)
            elif is_live:
                _write_dashboard(db, dataset, drafts / path.name, reader)
            else:
                target, kind = (drafts / path.name, ending) if is_file else (drafts, format)
                summary = None
                if has_summary and (plans := _plans_to_summarise(db, dataset, choices, wording)):
                    joints = read_joints(db, (plan.run for plan in plans), wording)
                    summary = Summary(title or f"{dataset}: where to open sites", plans, joints)
                _write_rows(db, dataset, target, kind, chosen, run_ids, summary)
                if ending == ".gpkg":
                    _add_qgis(db, dataset, target, chosen, run_ids, with_project=not views)
    return path


def _plans_to_summarise(
    db: Database, dataset: str, choices: Sequence[Choice], wording: Wording
) -> list[Column]:
    """Return today's network and the chosen runs, or else the run that a report would open on.

    A run that has no plan, or whose costs are not of the first one's kind, is left out with a note.
    """
    if not choices:
        subject = _subject(db, dataset, ())
        choices = [Choice(subject.run_id)] if subject else []
    runs = get_runs(db, [choice.run_id for choice in choices if choice.run_id is not None])
    planned = [run for run in runs if run.total_cost is not None]
    kept = [run.run_id for run in planned if run.is_priced == planned[0].is_priced]
    if left_out := [str(run.run_id) for run in runs if run.run_id not in kept[:MOST_COLUMNS]]:
        progress.note(f"The summary has no column for run {in_prose(left_out, 6)}.")
    choices = [one for one in choices if one.run_id in (None, *kept[:MOST_COLUMNS])]
    return read_columns(db, choices, wording, with_today=True) if choices else []


def _write_rows(
    db: Database,
    dataset: str,
    target: Path,
    kind: str,
    views: list[stored.View],
    runs: Sequence[int],
    summary: Summary | None,
) -> None:
    """Write a dataset's rows of these views to `target`, in a format of `exports.WRITERS`."""
    from fclocate.report import exports

    def layers() -> Iterator[exports.ExportedView]:
        """Yield each view's rows as a stream, which stays open until the next is asked for."""
        for view in views:
            progress.step(f"Exporting {view.name}")
            with stored.streamed(db, view, dataset, runs) as rows:
                yield exports.ExportedView(view.name, view.shape, rows)

    if summary:
        exports.write_workbook(layers(), target, summary)
    else:
        exports.WRITERS[kind](layers(), target)


def _add_qgis(
    db: Database,
    dataset: str,
    path: Path,
    views: list[stored.View],
    runs: Sequence[int],
    *,
    with_project: bool,
) -> None:
    """Add its layers' QGIS styles to a GeoPackage and, if asked, a project that shows them."""
    from fclocate.report.qgis.geopackage import add_project, add_styles

    if not (subject := _subject(db, dataset, runs)):
        return
    subject = _with_roadmap(db, dataset, subject, runs)
    if runs:
        subject = replace(
            subject,
            runs=[run for run in subject.runs if run["run_id"] in runs],
            periods=[period for period in subject.periods if period["run_id"] in runs],
        )
    add_styles(path, subject, [view.name for view in views])
    if with_project and (frame := _frame(db, dataset, subject)):
        add_project(path, dataset, subject, {view.name: view.shape for view in views}, frame)


def _subject(db: Database, dataset: str, wanted: Sequence[int]) -> "Subject | None":
    """Read the runs, open sites and totals that the QGIS styles need; None if no run can be drawn.

    The run to draw is the first of `wanted`, or else the one that a report would show first.
    """
    from fclocate.report.qgis.styles import Subject

    facts = db.row("report_dataset", dataset=dataset)
    runs = as_rows(ComparedRunRow, db.rows("report_runs", dataset=dataset, run_ids=[]))
    runs = [run for run in runs if run["total_cost"] is not None]
    if not (wanted or runs):
        return None
    frontier = db.rows("get_frontier_runs", dataset=dataset, revision=facts["revision"])
    run_id = wanted[0] if wanted else lead_run(runs, as_rows(FrontierRunRow, frontier))
    sites = as_rows(OpenSiteRow, db.rows("get_open_sites", run_id=run_id))
    return Subject(run_id, runs, sites, facts["stores"] or 1, facts["demand"] or 0.0)


def _with_roadmap(
    db: Database, dataset: str, subject: "Subject", wanted: Sequence[int]
) -> "Subject":
    """Return the subject with the roadmap to step through, if the dataset has one.

    Unless runs are `wanted`, a subject that is a period gives way to the latest roadmap's first.
    """
    roadmap_id = db.value("roadmap_to_draw", dataset=dataset, run_id=wanted[0] if wanted else 0)
    if roadmap_id is None:
        return subject
    periods = as_rows(PeriodRow, db.rows("get_roadmap", roadmap_id=roadmap_id))
    if not wanted and any(
        run["roadmap_id"] for run in subject.runs if run["run_id"] == subject.run_id
    ):
        subject = not_null(_subject(db, dataset, [periods[0]["run_id"]]))
    sites = db.rows("get_roadmap_sites", roadmap_id=roadmap_id)
    return replace(subject, periods=periods, period_sites=sites)


def _frame(db: Database, dataset: str, subject: "Subject") -> "Box | None":
    """Return the box around the stores and the subject's sites; None if no store has a position."""
    from fclocate.report.basemap import frame_around

    step = 1 + subject.stores // _STORES_FOR_A_FRAME
    stores = db.frame("map_stores", dataset=dataset, step=step).to_numpy(float)
    if not len(stores):
        return None
    sites = [*subject.sites, *subject.period_sites]
    places = [(site["lon"], site["lat"]) for site in sites if site["lat"] is not None]
    return frame_around(stores, np.array(places, float).reshape(-1, 2))


def _write_project(
    db: Database,
    dataset: str,
    path: Path,
    views: list[stored.View],
    runs: Sequence[int],
    reader: str | None,
) -> None:
    """Write a QGIS project whose layers read the dataset's views live from the database."""
    from fclocate.report.qgis.layers import LOGIN_SETTINGS, LiveViews
    from fclocate.report.qgis.project import write_project

    if not (subject := _subject(db, dataset, runs)):
        raise InputError(f"'{dataset}' has no run on its current inputs. See `fclocate solve`.")
    subject = _with_roadmap(db, dataset, subject, runs)
    if not (frame := _frame(db, dataset, subject)):
        raise InputError(f"The stores of '{dataset}' have no positions, so there is no map.")
    login, shapes = _login(db, reader), {view.name: view.shape for view in views}
    write_project(path, dataset, LiveViews(login, dataset), subject, shapes, frame)
    variables = address.environment_variables()
    if lost := [f"{variables[name]}={login[name]}" for name in login if name not in LOGIN_SETTINGS]:
        progress.warn(
            "A QGIS project cannot hold all of this connection's settings. In QGIS, go to "
            f"Settings, Options, System, Environment, set {' and '.join(lost)}, and restart it."
        )


def _write_dashboard(db: Database, dataset: str, path: Path, reader: str | None) -> None:
    """Write a zip to import into Superset, with a dashboard that reads the views live."""
    from fclocate.report.superset.bundle import PASSWORD_MASK, Table, write_bundle
    from fclocate.report.superset.charts import TABLES

    login = _login(db, reader)
    tables = {name: Table(*dashboard_table(db.connection, name)) for name in TABLES}
    url = address.url_for(login, PASSWORD_MASK)
    place = f"{login['user']}@{login['host']}:{login['port']}/{login['dbname']}"
    write_bundle(path, as_shown(dataset), url, place, tables)


def _login(db: Database, reader: str | None) -> dict[str, str]:
    """Return libpq's settings for the login of a project or dashboard; warn if it is not made yet.

    `reader` may be a role's name, or the login as the reader's URL has it.
    """
    name: str = reader or db.value("newest_reader") or _FIRST_READER
    if not db.row("find_role", name=name):
        name = name.removesuffix(reader_address.login_suffix(db))
    if db.row("find_role", name=name):
        progress.note(f"It reads the database as '{name}', and will ask for that password.")
    else:
        command = as_typed("fclocate db reader", name)
        progress.warn(f"It reads the database as '{name}'. Make that login with `{command}`.")
    return reader_address.settings_for(db, name)
