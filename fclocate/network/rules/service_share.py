"""`--service-share`: at least a share α of the demand is served from within `--service-km` S.

Σ_{i, j with km_ij > S} d_i x_ij  ≤  (1 − α) Σ_i d_i
"""

import math
from dataclasses import replace
from typing import Any

from fclocate.errors import InputError
from fclocate.network.rules import kinds
from fclocate.network.rules.kinds import (
    AllRules,
    Candidates,
    Nearest,
    PlainModel,
    Settings,
)
from fclocate.network.units import SERVICE_DISTANCE
from fclocate.words import percent


class ServiceShare(kinds.LimitRule):
    name = field = "service_share"
    needs_sites = True

    def check(self, given: Settings) -> None:
        SERVICE_DISTANCE.check(given)
        if self.name in given and SERVICE_DISTANCE.km(given) is None:
            raise InputError(f"{SERVICE_DISTANCE.flag(given)} and --service-share go together.")
        if given.get(self.name, 0) > 1:
            raise InputError("--service-share is a fraction of demand: write 0.9 for 90%.")

    def settle(self, given: Settings, inputs: kinds.Inputs) -> list[str]:
        inputs.require_km(given, SERVICE_DISTANCE.name(given))
        return []

    def values(self, given: Settings, sites: Candidates) -> dict[str, Any]:
        km = SERVICE_DISTANCE.km(given)
        return {} if km is None else {"service_km": km, self.field: given.get(self.name, 0.0)}

    def tighten(self, rules: AllRules, limits: kinds.Limits) -> kinds.Limits:
        return replace(limits, near_km=rules.service_km, near_share=rules.service_share)

    def add_rows(self, rules: AllRules, model: PlainModel) -> None:
        allowance = (1 - rules.service_share) * model.total
        model.add(1, -math.inf, allowance, (0, model.x, model.quantity * model.beyond))

    def stated(self, rules: AllRules, given: Settings, ids: list[str]) -> str:
        return f"--service-share {rules.service_share:g} within {SERVICE_DISTANCE.words(given)}"

    def obstacle(self, rules: AllRules, given: Settings, nearest: Nearest) -> str | None:
        demand, km, share = nearest.demand, nearest.km, rules.service_share
        near = demand[km <= rules.service_km * kinds.LIMIT_ROUNDING].sum()
        if near >= share * demand.sum() * (1 - 1e-9):
            return None
        order = km.argsort()
        last = demand[order].cumsum().searchsorted(share * demand.sum())
        enough = km[order].take(last, mode="clip") / SERVICE_DISTANCE.unit(given).km
        return (
            f"With every site open, {percent(100 * near / demand.sum())} of demand lies within "
            f"{SERVICE_DISTANCE.words(given)}, short of --service-share {share:g}. That share "
            f"needs {SERVICE_DISTANCE.flag(given)} {math.ceil(enough * 10) / 10:.1f}."
        )
