"""`opening_cost` and `closing_cost`: each change from today's sites E pays c_j, at any scale.

Σ_{j not in E} c_j y_j  +  Σ_{j in E} c_j (1 − y_j)
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from fclocate.arrays import Floats
from fclocate.network.costs.kinds import Cost
from fclocate.network.plain_model import PlainModel
from fclocate.network.problem import Problem
from fclocate.network.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


class ChangeCost(Cost):
    name = "change"

    def values(self, scenario: Scenario, sites: "pd.DataFrame", is_priced: bool) -> dict[str, Any]:
        costs = change_costs(scenario, sites)
        return {"change_costs": costs} if is_priced and costs.any() else {}

    def at_stake(self, scenario: Scenario, sites: "pd.DataFrame", is_counted: bool) -> str:
        return "the opening and closing costs" if change_costs(scenario, sites).any() else ""

    def is_paid(self, problem: Problem) -> bool:
        return problem.change_costs is not None

    def charge(self, problem: Problem, scale: float, model: PlainModel) -> None:
        assert problem.change_costs is not None
        exists = np.isin(np.arange(problem.site_count), problem.rules.existing)
        model.charge(model.is_open[~exists], problem.change_costs[~exists])
        model.charge(model.opposites(model.is_open[exists]), problem.change_costs[exists])


def change_costs(scenario: Scenario, sites: "pd.DataFrame") -> Floats:
    """Return an array of each site's closing cost if it exists today, or else its opening cost."""
    opening, closing = opening_and_closing_costs(scenario, sites)
    return np.where(sites["existing"], closing, opening)


def opening_and_closing_costs(scenario: Scenario, sites: "pd.DataFrame") -> tuple[Floats, Floats]:
    """Return what it costs to open each site, and to close it.

    The scenario's flags stand in where a candidate has no cost of its own.
    """
    return (
        sites["opening_cost"].to_numpy(float, na_value=scenario.opening_cost or 0.0),
        sites["closing_cost"].to_numpy(float, na_value=scenario.closing_cost or 0.0),
    )
