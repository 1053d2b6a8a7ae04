"""Why a supply chain has no plan, as far as that shows without solving."""

from collections.abc import Callable, Sequence

import numpy as np

from fclocate import evaluator
from fclocate.arrays import Floats, Ints, Mask
from fclocate.network.problem import Problem
from fclocate.network.solution import Flows
from fclocate.words import amount, in_prose


def unreached(problem: Problem, sites: Sequence[int]) -> Mask:
    """The demand points that no lanes lead to through these sites, whatever the limits."""
    chain = problem.chain
    assert chain
    is_open = np.isin(np.arange(len(problem.fixed_costs)), sites)
    is_stocked = np.full((len(is_open), chain.offer.shape[1]), not len(chain.offer))
    is_stocked[chain.inbound.end, chain.inbound.product] = True
    start, end, product, _, _ = chain.transfers
    while (new := is_stocked[start, product] & is_open[start] & ~is_stocked[end, product]).any():
        is_stocked[end[new], product[new]] = True
    is_reached = np.asarray(np.isfinite(chain.direct.cost).any(axis=0))
    for site in sites:
        left = np.flatnonzero(
            ~is_reached & (is_stocked[site, chain.product] | (problem.demand == 0))
        )
        trial = Flows(left, np.full(len(left), site), np.ones(len(left)))
        is_reached[left] = np.isfinite(evaluator.price(problem, trial).cost)
    return np.asarray(~is_reached)


def obstacle(
    problem: Problem, allowed: list[int], products: list[str], named: Callable[[Ints], str]
) -> str | None:
    """`named` counts and lists the stores of some demand points."""
    assert problem.chain
    if short := _short_supply(problem, products):
        return short
    if (lost := unreached(problem, allowed)).any():
        wanted = [products[p] for p in np.unique(problem.chain.product[lost]) if products]
        goods = in_prose(wanted, 5) or "goods"
        through = " through the allowed sites" * bool(problem.rules.forbidden)
        return f"No lanes bring {goods}{through} to {named(np.flatnonzero(lost))}."
    return None


def _short_supply(problem: Problem, products: list[str]) -> str | None:
    chain = problem.chain
    assert chain
    if not len(chain.offer):
        return None
    supply, noise = problem.rules.supply, evaluator.demand_noise(problem)
    supply = np.full(chain.offer.max() + 1, np.inf) if supply is None else supply
    wanted = np.bincount(chain.product, problem.demand, chain.offer.shape[1])
    made = np.append(supply, 0)[chain.offer].sum(axis=0)

    def lacking(what: str, demand: float, supplied: float) -> str:
        return (
            f"Demand{what} is {amount(demand)}, but the sources supply {amount(supplied)}: "
            f"{amount(demand - supplied)} of supply is missing."
        )

    short = [
        lacking(f" for {name}" if name else "", wanted[p], made[p])
        if (chain.offer[:, p] >= 0).any()
        else f"No source makes {name}, whose demand is {amount(wanted[p])}."
        for p, name in enumerate(products or [""])
        if wanted[p] > made[p] + noise
    ]
    # A source without products has one supply for them all.
    in_all = supply[np.unique(chain.offer[chain.offer >= 0])].sum()
    if not short and wanted.sum() > in_all + noise:
        return lacking(" for all products", wanted.sum(), in_all)
    return " ".join(short[:5]) or None


def largest_loads(problem: Problem) -> Floats | None:
    """The most that each site can hold, in its largest size."""
    assert problem.chain
    own, sized = problem.rules.capacity, problem.rules.size_capacity
    if sized is None:
        return own
    most = np.zeros(len(problem.fixed_costs))
    np.maximum.at(most, problem.chain.sizes.site, sized)
    return most if own is None else np.minimum(most, own)
