"""What the `fclocate` package exports."""

from fclocate.errors import FclocateError, InfeasibleError, InputError, UnavailableError
from fclocate.inputs.scenarios import read_bands, read_scenario, read_scenarios
from fclocate.model import Band, ReadOptions, SolverOptions
from fclocate.scenario import Scenario
from fclocate.workflows.aggregation import aggregate
from fclocate.workflows.clustering import Aggregation
from fclocate.workflows.comparing import Changes, compare
from fclocate.workflows.database import (
    ServerStatus,
    db_backup,
    db_reader,
    db_restore,
    db_start,
    db_status,
    db_stop,
    db_upgrade,
    db_url,
)
from fclocate.workflows.datasets import drop, list_datasets
from fclocate.workflows.distances import load_distances
from fclocate.workflows.exporting import export
from fclocate.workflows.loading import (
    Load,
    load_candidates,
    load_costs,
    load_instance,
    load_municipalities,
    load_stores,
)
from fclocate.workflows.models import Interrupted
from fclocate.workflows.ranking import Alternatives, alternatives
from fclocate.workflows.reporting import write_report
from fclocate.workflows.runs import Run, RunDetails, list_runs, show
from fclocate.workflows.solving import evaluate, solve
from fclocate.workflows.studies import Study, demo, study

__all__ = [
    "Aggregation",
    "Alternatives",
    "Band",
    "Changes",
    "FclocateError",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "Load",
    "ReadOptions",
    "Run",
    "RunDetails",
    "Scenario",
    "ServerStatus",
    "SolverOptions",
    "Study",
    "UnavailableError",
    "aggregate",
    "alternatives",
    "compare",
    "db_backup",
    "db_reader",
    "db_restore",
    "db_start",
    "db_status",
    "db_stop",
    "db_upgrade",
    "db_url",
    "demo",
    "drop",
    "evaluate",
    "export",
    "list_datasets",
    "list_runs",
    "load_candidates",
    "load_costs",
    "load_distances",
    "load_instance",
    "load_municipalities",
    "load_stores",
    "read_bands",
    "read_scenario",
    "read_scenarios",
    "show",
    "solve",
    "study",
    "write_report",
]
