"""The one problem that stands for several futures: with their mean demand, and mean prices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fclocate.arrays import Floats
from fclocate.network.problem import DemandPoints, Mix, Problem
from fclocate.network.scenario import differing_terms, without_a_mean
from fclocate.runs.joint.solving import Case


def mean_problem(cases: Sequence[Case], probabilities: Floats) -> Problem | None:
    """Return the problem of the mean future, or None if some setting that differs has no mean."""
    scenarios = [case.instance.scenario for case in cases]
    if without_a_mean(scenarios):
        return None
    means = {
        name: float(probabilities @ [getattr(scenario, name) for scenario in scenarios])
        for name in differing_terms(scenarios)
    }
    mean = cases[0].instance.varied(**means, demand_growth=0.0, growth_where=())
    return mean.parameters.problem(_mean_points(cases, probabilities))


def has_free_flows(cases: Sequence[Case]) -> bool:
    """Return whether only demand differs, and each real store takes its cheapest open site."""
    if differing_terms([case.instance.scenario for case in cases]) or cases[0].model.aggregation:
        return False
    return all(case.problem.sites_settle_flows for case in cases)


def _mean_points(cases: Sequence[Case], probabilities: Floats) -> DemandPoints:
    """Return the first case's demand points, with the mean demand of all for each product."""
    points = [case.model.points for case in cases]
    factors = probabilities * [case.instance.parameters.demand_factor for case in cases]
    demand = np.einsum("c,cp->p", factors, [one.demand for one in points])
    mean, count = replace(points[0], demand=demand), len(cases[0].instance.blueprint.products)
    if not count:
        return mean
    mixes = [one.mix for one in points if one.mix]
    cells, cell = np.unique(
        np.concatenate([mix.point * count + mix.product for mix in mixes]), return_inverse=True
    )
    units = [
        factor * one.demand[mix.point] * mix.share + 1e-300 * mix.share
        for factor, one, mix in zip(factors, points, mixes, strict=True)
    ]
    sums, (point, product) = np.bincount(cell, np.concatenate(units)), np.divmod(cells, count)
    shares = sums / np.bincount(point, sums)[point].clip(min=1e-300)
    return replace(mean, mix=Mix(point, product, shares))
