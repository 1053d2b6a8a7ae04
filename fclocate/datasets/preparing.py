"""Finds the revision that a solving command works on: that of its own files, with candidates."""

from collections.abc import Callable

import pyarrow as pa

from fclocate.background import meanwhile
from fclocate.datasets.access import writing
from fclocate.datasets.loading import read_input, store_inputs
from fclocate.datasets.proposals import due_proposal, store_proposal
from fclocate.datasets.revision import Revision, current_revision
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs.checked import CheckedInput
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.positions.gazetteer import Gazetteer
from fclocate.inputs.positions.places import read_places
from fclocate.network.options import ReadOptions
from fclocate.network.units import KM, Unit


def revision_to_solve(
    db: Database,
    dataset: str,
    prepare: Callable[[], object] | None = None,
    unit: Unit = KM,
    places: Source | None = None,
    **files: Source | None,
) -> tuple[Revision, list[str]]:
    """Load one file of each kind given. Also returns the doubts that reading them has said.

    `prepare` runs while they are stored.
    """
    if places is not None and files.get("stores") is None and files.get("candidates") is None:
        raise InputError("--places goes with --stores or --candidates.")
    gazetteer = read_places(places, ReadOptions())
    inputs = [_read(kind, file, gazetteer) for kind, file in files.items() if file is not None]
    said = [detail for one in inputs for detail in one.doubts_of_files]
    if not inputs and not due_proposal(revision := current_revision(db, dataset)):
        return revision, said
    # Under one lock, or another command's load could come between ours and the proposal.
    with meanwhile(prepare), writing(db, dataset):
        revision = _store(db, dataset, inputs, unit) if inputs else current_revision(db, dataset)
        inputs.clear()
        pa.default_memory_pool().release_unused()
        if proposal := due_proposal(revision):
            revision = store_proposal(db, revision, proposal)[0]
    return revision, said


def _read(kind: str, file: Source, places: Gazetteer | None) -> CheckedInput:
    try:
        return read_input(kind, [file], ReadOptions(), places)
    except InputError as error:
        raise _with_advice(error) from error
    finally:
        pa.default_memory_pool().release_unused()


def _store(db: Database, dataset: str, inputs: list[CheckedInput], unit: Unit) -> Revision:
    try:
        return store_inputs(db, dataset, inputs, unit=unit)[0]
    except InputError as error:
        raise _with_advice(error) from error


def _with_advice(error: InputError) -> InputError:
    return InputError(f"{error}\nFlags for reading files belong to `fclocate load`.")
