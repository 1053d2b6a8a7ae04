"""What the `fclocate` package exports."""

from fclocate.datasets.clusters import Aggregation
from fclocate.datasets.deleting import Pruned
from fclocate.datasets.loads import DryRun, Load
from fclocate.errors import (
    FclocateError,
    InfeasibleError,
    InputError,
    NoPlanYetError,
    UnavailableError,
)
from fclocate.inputs.scenario_files import read_bands, read_scenario, read_scenarios
from fclocate.network.bands import Band
from fclocate.network.options import ReadOptions, SolverOptions
from fclocate.network.scenario import Scenario
from fclocate.runs.model import Interrupted
from fclocate.runs.reading import Run
from fclocate.workflows.aggregate import aggregate
from fclocate.workflows.alternatives import Alternatives, alternatives
from fclocate.workflows.calibrate import Calibration, calibrate
from fclocate.workflows.compare import Changes, Comparison, compare
from fclocate.workflows.db import (
    ServerStatus,
    db_backup,
    db_psql,
    db_reader,
    db_restore,
    db_start,
    db_status,
    db_stop,
    db_upgrade,
    db_url,
)
from fclocate.workflows.demo import demo
from fclocate.workflows.drop import drop
from fclocate.workflows.evaluate import evaluate
from fclocate.workflows.export import export
from fclocate.workflows.frontier import Frontier, frontier
from fclocate.workflows.hedge import Hedge, hedge
from fclocate.workflows.list import list_datasets, list_runs
from fclocate.workflows.load import (
    load_candidates,
    load_costs,
    load_demand,
    load_distances,
    load_instance,
    load_lanes,
    load_municipalities,
    load_rates,
    load_shipments,
    load_sizes,
    load_sources,
    load_stores,
)
from fclocate.workflows.propose import propose
from fclocate.workflows.prune import prune
from fclocate.workflows.report import write_report
from fclocate.workflows.roadmap import Roadmap, roadmap
from fclocate.workflows.show import RunDetails, show
from fclocate.workflows.solve import solve
from fclocate.workflows.stress import Stress, stress
from fclocate.workflows.study import Study, study
from fclocate.workflows.unload import unload

__all__ = [
    "Aggregation",
    "Alternatives",
    "Band",
    "Calibration",
    "Changes",
    "Comparison",
    "DryRun",
    "FclocateError",
    "Frontier",
    "Hedge",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "Load",
    "NoPlanYetError",
    "Pruned",
    "ReadOptions",
    "Roadmap",
    "Run",
    "RunDetails",
    "Scenario",
    "ServerStatus",
    "SolverOptions",
    "Stress",
    "Study",
    "UnavailableError",
    "aggregate",
    "alternatives",
    "calibrate",
    "compare",
    "db_backup",
    "db_psql",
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
    "frontier",
    "hedge",
    "list_datasets",
    "list_runs",
    "load_candidates",
    "load_costs",
    "load_demand",
    "load_distances",
    "load_instance",
    "load_lanes",
    "load_municipalities",
    "load_rates",
    "load_shipments",
    "load_sizes",
    "load_sources",
    "load_stores",
    "propose",
    "prune",
    "read_bands",
    "read_scenario",
    "read_scenarios",
    "roadmap",
    "show",
    "solve",
    "stress",
    "study",
    "unload",
    "write_report",
]
