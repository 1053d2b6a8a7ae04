"""`--max-km`: no store is served from farther than D, even a store without demand.

x_ij = 0  wherever  km_ij > D
"""

import math

from fclocate.network.rules import kinds
from fclocate.network.rules.kinds import (
    AllRules,
    Nearest,
    Settings,
)


class MaxKm(kinds.LimitRule):
    name = field = "max_km"
    limit = "reach_km"
    needs_sites = True

    def settle(self, given: Settings, inputs: kinds.Inputs) -> list[str]:
        inputs.require_km(given, self.name)
        return []

    def obstacle(self, rules: AllRules, given: Settings, nearest: Nearest) -> str | None:
        return out_of_reach(rules, nearest, rules.max_km, self.flag(given))


def out_of_reach(rules: AllRules, nearest: Nearest, km: float, cause: str) -> str | None:
    """Names the stores that have no site within that distance, if there are any."""
    if not (is_far := nearest.km > km * kinds.LIMIT_ROUNDING).any():
        return None
    site, enough = "No allowed site" if rules.forbidden else "No site", nearest.km.max()
    return (
        f"{site} lies within {km:g} km ({cause}) of {nearest.named(is_far)}. The smallest distance "
        f"that would do is {enough:.1f} km; rounded up, {math.ceil(enough * 1000) / 1000:.3f}."
    )
