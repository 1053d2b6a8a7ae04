"""What the `fclocate` package exports."""

from fclocate.errors import FclocateError, InfeasibleError, InputError, UnavailableError
from fclocate.model import ReadOptions, Scenario, SolverOptions
from fclocate.workflows.aggregation import Aggregation, aggregate
from fclocate.workflows.database import (
    ServerStatus,
    db_backup,
    db_restore,
    db_start,
    db_status,
    db_stop,
    db_upgrade,
    db_url,
)
from fclocate.workflows.datasets import drop, list_datasets
from fclocate.workflows.loading import (
    Load,
    load_candidates,
    load_costs,
    load_instance,
    load_municipalities,
    load_stores,
)
from fclocate.workflows.runs import Run, RunDetails, list_runs, show
from fclocate.workflows.solving import Interrupted, solve
from fclocate.workflows.studies import Study, demo, study

__all__ = [
    "Aggregation",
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
    "db_backup",
    "db_restore",
    "db_start",
    "db_status",
    "db_stop",
    "db_upgrade",
    "db_url",
    "demo",
    "drop",
    "list_datasets",
    "list_runs",
    "load_candidates",
    "load_costs",
    "load_instance",
    "load_municipalities",
    "load_stores",
    "show",
    "solve",
    "study",
]
