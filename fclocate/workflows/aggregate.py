"""`aggregate`: store a grouping, search for a small one that loses little, and export it."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fclocate import progress
from fclocate.arrays import Floats
from fclocate.costing.cheapest import supply_costs
from fclocate.datasets.clusters import Aggregation, settle_grouping, store_groupings
from fclocate.datasets.density_classes import Eps, ensure_density
from fclocate.datasets.pulling import products_of, shipment_counts, store_labels, store_points
from fclocate.datasets.revision import Revision, current_revision
from fclocate.db.database import Database
from fclocate.db.statistics import refresh_statistics
from fclocate.drafts import drafting
from fclocate.errors import InfeasibleError, InputError, NoPlanYetError
from fclocate.findings.proof import is_proven_best
from fclocate.findings.rows import run_row
from fclocate.network.options import DEFAULT_OPTIONS, SolverOptions, check_amount
from fclocate.network.problem import Problem
from fclocate.network.scenario import DEFAULT_SCENARIO, Scenario
from fclocate.report.csv_files import write_csv
from fclocate.runs.instance import Instance, solving
from fclocate.runs.model import Model
from fclocate.runs.opening import instance_of
from fclocate.runs.reading import Run
from fclocate.runs.upstream.blueprint import merged_mix
from fclocate.spatial.groupings import Grouping


def aggregate(
    dataset: str,
    aggregation: str | None = None,
    *,
    clusters: int | None = None,
    seed: int = 0,
    eps: Eps = None,
    max_loss: float | None = None,
    scenario: Scenario = DEFAULT_SCENARIO,
    fixed_cost_scale: float = 1.0,
    options: SolverOptions = DEFAULT_OPTIONS,
    output: str | os.PathLike[str] | None = None,
    database: str | None = None,
) -> Aggregation:
    """Group the stores into clusters, and store the grouping.

    `clusters` defaults to the number of municipalities that hold a store. With `max_loss`, in
    percent, find few clusters that lose no more under the scenario; the method then defaults to
    catchment. `output` is a folder for the grouping as CSV.
    """
    check_amount("--max-loss", max_loss)
    check_amount("--fixed-cost-scale", fixed_cost_scale)
    if max_loss is None and aggregation is None:
        raise InputError("Give --aggregation, or --max-loss.")
    if max_loss is not None and clusters is not None:
        raise InputError("--max-loss finds the number of clusters itself; leave out --clusters.")
    with solving(dataset, database) as db:
        revision = current_revision(db, dataset)
        revision.require("stores")
        start = clusters if max_loss is None else 1
        grouping = settle_grouping(revision, aggregation or "catchment", start, seed)
        if grouping is None:
            raise InputError("`none` leaves the stores as they are, so there is nothing to store.")
        has_prices = revision.has_costs or revision.rates_input is not None
        scenario = replace(scenario, probability=None)
        is_priced = max_loss is not None or scenario != DEFAULT_SCENARIO or has_prices
        if max_loss is not None:  # a looser proof could never show so small a loss
            options = replace(options, mip_gap=min(options.mip_gap, max(max_loss / 400, 1e-8)))
        instance = instance_of(db, revision, scenario, options) if is_priced else None
        ensure_density(db, revision, eps)
        checked: dict[str, Any] = {}
        if instance and max_loss is not None:
            grouping, run, loss = _smallest(instance, grouping, max_loss, fixed_cost_scale)
            checked = {"run_id": run.run_id, "loss_pct": loss}
        [stored] = store_groupings(db, revision, [grouping])
        model = Model(instance, stored) if instance else None
        refresh_statistics(db)
        if output is not None:
            _export(db, revision, stored, model, Path(output))
        return replace(stored, loss_bound=model.loss_bound if model else None, **checked)


def _smallest(
    instance: Instance, grouping: Grouping, max_loss: float, scale: float
) -> tuple[Grouping, Run, float]:
    """Find a small number of store clusters whose plan is within `max_loss` percent of optimal.

    Return that grouping, its stored run and its loss in percent. The number is doubled until the
    loss is small enough, and then bisected. More clusters can do worse, so a still smaller number
    may also do.
    """
    baseline = Model(instance, None).run(scale)
    if baseline.objective_value is None or baseline.objective_bound is None:
        raise InfeasibleError(baseline.cause)
    best = (
        baseline.objective_value if is_proven_best(run_row(baseline)) else baseline.objective_bound
    )

    def solved(k: int, *, is_kept: bool) -> tuple[Run, float]:
        """Solve with `k` store clusters, and return the run and its loss in percent.

        The loss is against the unaggregated optimum, or the bound on it if that is not proven. It
        is infinite if the run has no plan that keeps the rules.
        """
        model = Model.grouped(instance, replace(grouping, clusters=k))
        run = model.run(scale, f"Trying {k:,} clusters", is_kept=is_kept)
        if run.objective_value is None or not run.keeps_rules:
            return run, np.inf
        loss = (run.objective_value - best) * (-1 if run.objective == "coverage" else 1)
        return run, 100 * loss / best if best else np.inf if loss else 0.0

    def will_do(k: int) -> bool:
        """Return whether a trial solve with `k` clusters stays within the allowed percentage loss.

        The trial's writes to the database are rolled back.
        """
        # Trial runs are not kept. A trial that runs out of time counts as a failure.
        with suppress(NoPlanYetError), instance.db.transaction(undone=True):
            return solved(k, is_kept=False)[1] <= max_loss + 1e-9
        return False

    fails, does = 0, 1
    while not will_do(does):
        if does >= instance.revision.stores:
            raise InputError(
                f"No grouping by {grouping.method} was shown to lose only {max_loss:g}%.",
                "A longer --time-limit may show one." if instance.options.time_limit else "",
            )
        fails, does = does, min(2 * does, instance.revision.stores)
    while does - fails > 1 + does // 50:
        middle = (fails + does) // 2
        fails, does = (fails, middle) if will_do(middle) else (middle, does)
    run, loss = solved(does, is_kept=True)
    if loss > max_loss + 1e-9:  # under a time limit, a second solve can end on another plan
        raise NoPlanYetError(
            f"With {does:,} clusters one solve lost no more than {max_loss:g}%, but the next ran "
            "out of time with a worse plan. Raise --time-limit."
        )
    return replace(grouping, clusters=does), run, loss


def _export(
    db: Database, revision: Revision, stored: Aggregation, model: Model | None, folder: Path
) -> None:
    """Write the store clusters, their members and any demand and costs to a folder as CSV files.

    The files can be loaded as a dataset in which each cluster is a store.
    """
    key = {"aggregation_id": stored.aggregation_id}
    tables = {
        "clusters": db.frame("export_clusters", **key),
        "members": db.frame("export_members", **key),
    }
    if model and model.instance.case:
        tables |= _of_the_case(model.instance, stored, tables["clusters"])
    else:
        tables |= _of_the_sum(db, revision, stored, tables["clusters"])
    if model and model.sums_costs:
        costs = _cluster_costs(model.problem)
        site, cluster = np.nonzero(np.isfinite(costs))
        ids = db.frame("list_sites", **vars(revision))["candidate_id"].to_numpy()
        tables["costs"] = pd.DataFrame(
            {"store_id": cluster, "candidate_id": ids[site], "cost": costs[site, cluster]}
        )
    elif stored.aggregation == "catchment":
        progress.warn("Catchments are costed by their stores, not their centres: give --rate too.")
    with drafting(folder, create=True) as drafts:
        for name, table in tables.items():
            write_csv(table, drafts / f"{name}.csv")
    progress.note(f"Wrote {', '.join(f'{name}.csv' for name in tables)} in {folder}.")


def _of_the_sum(
    db: Database, revision: Revision, stored: Aggregation, clusters: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Return the tables of the clusters with any shipments, and of their demand by any product."""
    key, tables = {"aggregation_id": stored.aggregation_id}, {}
    if revision.stores_have_shipments:
        cluster = store_labels(db, revision, "cluster_members_packed", **key)
        has_demand = store_points(db, revision.stores_input)[0] > 0
        shipments = np.bincount(cluster, shipment_counts(db, revision) * has_demand)
        tables["clusters"] = clusters.assign(shipments=shipments)
    if products_of(db, revision):
        with db.transaction():
            db.run("bulk_joins")
            demand = db.frame("export_cluster_demand", demand_input=revision.demand_input, **key)
        tables["cluster_demand"] = demand
    return tables


def _of_the_case(
    instance: Instance, stored: Aggregation, clusters: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Return the same tables as `_of_the_sum`, for the period or future that the scenario picks.

    Like those, they are before any growth.
    """
    loaded, cluster = instance.varied(growth_where=()), instance.clusters(stored)
    stores = loaded.points(None)
    clusters = clusters.assign(demand=np.bincount(cluster, stores.demand))
    if instance.revision.stores_have_shipments:
        sizes = loaded.base_shipment_sizes()
        counts = np.divide(stores.demand, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
        clusters = clusters.assign(shipments=np.bincount(cluster, counts))
    if stores.mix is None:
        return {"clusters": clusters}
    own, product, share = merged_mix(stores, cluster)
    by_product = {
        "store_id": own,
        "product": np.array(instance.products)[product],
        "demand": share * clusters["demand"].to_numpy()[own],
    }
    return {"clusters": clusters, "cluster_demand": pd.DataFrame(by_product)}


def _cluster_costs(problem: Problem) -> Floats:
    """Return the cost of one unit from each site (rows) to each cluster (columns).

    The problem has a demand point for each product of a cluster, so those are averaged by their
    demand. The cost is infinite where the site may not serve all of the cluster. It includes the
    inbound freight where that is the same in every plan.
    """
    costs, demand = problem.measure, problem.demand
    assert isinstance(costs, np.ndarray)
    if problem.has_independent_sites:
        costs = costs + supply_costs(problem)[:, None]
    cluster = problem.store
    weight = np.where(np.bincount(cluster, demand)[cluster] > 0, demand, 1.0)
    weight /= np.bincount(cluster, weight)[cluster]
    is_forbidden = np.isinf(costs)
    weighted = np.where(is_forbidden, np.inf, np.where(is_forbidden, 0.0, costs) * weight)
    return np.array([np.bincount(cluster, of_site) for of_site in weighted])
