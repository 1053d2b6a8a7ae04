"""Costs each scenario's best network under every other scenario."""

from collections.abc import Sequence

from fclocate import progress
from fclocate.datasets.access import writing
from fclocate.network.rules.site_status import site_numbers
from fclocate.runs import tasks
from fclocate.runs.instance import Instance
from fclocate.runs.reading import Run
from fclocate.runs.workers import Workers
from fclocate.words import counted


def store_regrets(solved: Sequence[tuple[Instance, Run]], workers: Workers) -> None:
    """Cost each run's network in every scenario of one scale, replacing an earlier study's."""
    solved = [(instance, run) for instance, run in solved if run.total_cost is not None]
    if not solved:
        return
    first, scale = solved[0][0], solved[0][1].fixed_cost_scale
    owners = {tuple(run.sites): run.run_id for _, run in reversed(solved)}
    networks = [sorted(site_numbers(first.sites, sites, "A run")) for sites in owners]
    count = counted(len(networks), "network")
    progress.step(f"Costing {count} in every scenario, at scale {scale:g}", is_routine=True)
    work = [
        tasks.Task(
            tasks.cost_networks,
            instance.points(None),
            (instance.parameters, instance.options, scale, networks),
        )
        for instance, _ in solved
    ]
    rows = []
    for done, (number, costs) in enumerate(workers.run(work), 1):
        progress.detail(f"scenario {done:,} of {len(work):,}")
        run = solved[number][1]
        for (sites, owner), cost in zip(owners.items(), costs, strict=True):
            is_own = sites == tuple(run.sites)
            known = tasks.NetworkCost(run.total_cost, bool(run.is_cost_proven)) if is_own else cost
            rows.append((owner, run.run_id, known.total, known.is_proven, is_own))
    names = "run_ids", "scenario_run_ids", "costs", "are_proven", "are_own"
    columns = zip(names, zip(*rows, strict=True), strict=True)
    with writing(first.db, first.revision.dataset):
        first.db.run(
            "replace_regrets", **{name: list(v) for name, v in columns}, **first.question(scale)
        )
