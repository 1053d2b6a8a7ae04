"""Where each site's goods come from, and what a unit costs by the time that it is there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fclocate.arrays import Floats


@dataclass(frozen=True)
class Supply:
    """How each site is supplied, as sites × sources. A site's shares add up to 1."""

    shares: Floats
    km: Floats
    unit_costs: Floats

    @property
    def site_costs(self) -> Floats:
        return np.asarray((self.shares * self.unit_costs).sum(axis=1))


def supply_of(sources: pd.DataFrame, source_km: Floats, rate: float) -> Supply:
    """Supply each site in the sources' own shares, or else from the cheapest, then nearest."""
    km = source_km.T
    costs = sources["unit_cost"].to_numpy(float, na_value=0.0) + rate * km
    if sources["share"].notna().all():
        return Supply(np.broadcast_to(sources["share"].to_numpy(float), km.shape), km, costs)
    cheapest = np.where(costs == costs.min(axis=1, keepdims=True), km, np.inf).argmin(axis=1)
    return Supply(1.0 * (np.arange(len(sources)) == cheapest[:, None]), km, costs)
