"""`solve`: one run."""

from fclocate.datasets.clusters import settle_grouping
from fclocate.datasets.density_classes import Eps, ensure_density
from fclocate.datasets.revision import current_revision
from fclocate.datasets.warnings import warn_of_doubts
from fclocate.errors import InfeasibleError
from fclocate.options import DEFAULT_OPTIONS, SolverOptions, check_amount
from fclocate.runs.instance import Instance, solving
from fclocate.runs.model import Model
from fclocate.runs.reading import Run
from fclocate.scenario import DEFAULT_SCENARIO, Scenario


def solve(
    dataset: str,
    scenario: Scenario = DEFAULT_SCENARIO,
    *,
    aggregation: str = "none",
    clusters: int | None = None,
    seed: int = 0,
    eps: Eps = None,
    fixed_cost_scale: float = 1.0,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Run:
    """Choose the sites and store the run, or return the stored run that already proves it."""
    check_amount("--fixed-cost-scale", fixed_cost_scale)
    with solving(dataset, database) as db:
        instance = Instance(db, current_revision(db, dataset), scenario, options)
        warn_of_doubts(db, instance.revision)
        grouping = settle_grouping(instance.revision, aggregation, clusters, seed)
        if eps is not None:
            ensure_density(db, instance.revision, eps)
        run = Model.grouped(instance, grouping).run(fixed_cost_scale)
        instance.finish()
        if run.total_cost is None:
            raise InfeasibleError(run.cause)
    return run
