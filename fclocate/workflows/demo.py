"""`demo`: the study on made-up data."""

from dataclasses import replace

from fclocate import progress
from fclocate.datasets.loading import load_files
from fclocate.inputs.demo import DEMO_CREDIT, demo_tables
from fclocate.network.options import DEFAULT_OPTIONS, SolverOptions
from fclocate.network.scenario import Scenario
from fclocate.network.units import KM
from fclocate.runs.instance import solving
from fclocate.workflows.study import Study, study

_DEMO_RATE = 0.001


def demo(*, options: SolverOptions = DEFAULT_OPTIONS, database: str | None = None) -> Study:
    """Run the study on a made-up Brazil of the paper's size, as the dataset `demo`."""
    from fclocate.solver import choose_solver

    progress.note(DEMO_CREDIT)
    with solving("demo", database) as db:
        options = replace(options, solver=choose_solver(options.solver, evaluation=True))
        load_files(db, "demo", None, KM, **demo_tables())
    return study("demo", Scenario(rate=_DEMO_RATE), options=options, database=database)
