"""`--min-throughput`, or the candidates' `min_throughput`: an open site j ships at least l_j.

Σ_i d_i x_ij  ≥  l_j y_j
"""

import math
from typing import Any

from fclocate.network.rules import kinds
from fclocate.network.rules.kinds import (
    AllRules,
    Candidates,
    PlainModel,
    Settings,
)


class MinThroughput(kinds.LimitRule):
    name = field = "min_throughput"
    limit = "least_load"
    caps_sites = True

    def values(self, given: Settings, sites: Candidates) -> dict[str, Any]:
        return {self.field: kinds.for_each_site(sites[self.name], given.get(self.name), 0.0)}

    def add_rows(self, rules: AllRules, model: PlainModel) -> None:
        assert rules.min_throughput is not None
        least, y = rules.min_throughput / model.unit, model.y
        model.add(len(y), 0, math.inf, (model.site, model.x, model.quantity), (y, y, -least))

    def stated(self, rules: AllRules, given: Settings, ids: list[str]) -> str:
        return "the minimum throughputs"
