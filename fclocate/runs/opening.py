"""Makes an instance, with the one cost that takes today's network to work out: that of stock."""

from fclocate import progress
from fclocate.datasets.revision import Revision
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.network.options import SolverOptions
from fclocate.network.scenario import Scenario
from fclocate.network.solution import RunKind
from fclocate.runs.instance import Instance, Pulled, StrandedError
from fclocate.runs.today import Today


def instance_of(
    db: Database,
    revision: Revision,
    scenario: Scenario,
    options: SolverOptions,
    pulled: Pulled | None = None,
    kind: RunKind = "solve",
) -> Instance:
    """Return a revision under a scenario, checked and ready to be solved or costed.

    `pulled` is a cache of demand points, so that instances which share it query them once.
    """
    instance = Instance(db, revision, scenario, options, pulled, kind)
    if instance.scenario.stock_cost_today:
        instance.set_stock_factor(_factor_of_today(instance))
    return instance


def _factor_of_today(instance: Instance) -> float:
    """Return the `--stock-cost` at which today's stock costs the scenario's `stock_cost_today`.

    That is for the demand as it was loaded, so that growth makes stock dearer. If the scenario
    picks a period or a future, it is for the base demand.
    """
    scenario = instance.scenario
    assert scenario.stock_cost_today
    try:
        loads = Today(instance).loads()
    except (InputError, StrandedError) as error:
        raise type(error)(f"--stock-cost-today needs today's network. {error}") from None
    if not loads.any():
        raise InputError("No site ships anything today, for --stock-cost-today. Give --stock-cost.")
    factor = scenario.stock_cost_today / float((loads**scenario.stock_power).sum())
    progress.note(
        f"--stock-cost-today {scenario.stock_cost_today:.12g} comes to --stock-cost {factor:.6g}."
    )
    return factor
