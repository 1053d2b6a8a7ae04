"""`export`: a dataset's views as files."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, get_args

from fclocate import progress
from fclocate.datasets.access import check_exists, using
from fclocate.db import views as stored
from fclocate.errors import InputError
from fclocate.network.options import check_choice
from fclocate.report.drafts import drafting
from fclocate.runs.reading import get_run

Format = Literal["csv", "parquet"]


def export(
    dataset: str,
    output: str | os.PathLike[str],
    *,
    format: Format = "csv",
    views: Sequence[str] = (),
    runs: Sequence[int] = (),
    overwrite: bool = False,
    database: str | None = None,
) -> Path:
    """Write a dataset's views to a .gpkg, an .xlsx, or a folder of files in `format`.

    `views` and `runs` narrow it down; by default it has them all.
    """
    from fclocate.report import exports

    check_choice("--format", format, get_args(Format))
    path = Path(output)
    to_file = {".gpkg": exports.write_geopackage, ".xlsx": exports.write_workbook}.get(
        path.suffix.lower()
    )
    if not to_file and path.suffix and not path.is_dir():
        raise InputError("-o takes FILE.gpkg, FILE.xlsx or a folder; --format sets a folder's.")
    with using(dataset, database) as db, db.transaction(as_snapshot=True):
        check_exists(db, dataset)
        if strangers := [run for run in runs if get_run(db, run).dataset != dataset]:
            raise InputError(f"Run {strangers[0]} belongs to another dataset.")
        known = {view.name: view for view in stored.list_views(db)}
        for name in views:
            check_choice("Each of --views", name, tuple(known))
        chosen = list(dict.fromkeys(views or sorted(known, key=lambda name: name != "runs")))
        targets = [path] if to_file else [path / f"{name}.{format}" for name in chosen]
        if not overwrite and (taken := [target for target in targets if target.exists()]):
            raise InputError(f"{taken[0]} exists. Choose another name, or give --overwrite.")

        def layers() -> Iterator[exports.Layer]:
            for name in chosen:
                progress.step(f"Exporting {name}")
                with stored.streamed(db, known[name], dataset, runs) as rows:
                    yield exports.Layer(name, known[name].shape, rows)

        with drafting(targets[0].parent, create=not to_file) as drafts:
            if to_file:
                to_file(layers(), drafts / path.name)
            else:
                (exports.write_csv_files if format == "csv" else exports.write_parquet_files)(
                    layers(), drafts
                )
    return path
