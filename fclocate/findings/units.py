"""The units that a run is told in."""

from fclocate.findings.tables import Row
from fclocate.network.units import SERVICE_DISTANCE, unit_of


def distance(km: float, run: Row, digits: int | None = None) -> str:
    unit = unit_of(run["settings"])
    size = km / unit.km
    digits = (0 if size >= 100 else 1 if size >= 10 else 2) if digits is None else digits
    return f"{size:,.{digits}f} {unit.many}"


def minutes(time: float) -> str:
    return f"{time:,.{0 if time >= 100 else 1}f} minutes"


def service_reach(run: Row) -> str:
    return SERVICE_DISTANCE.words(run["settings"])


def at_scale(run: Row) -> str:
    """Without a rate, sites cost nothing, and so the scale says nothing."""
    return f", at scale {run['fixed_cost_scale']:g}" if run["is_priced"] else ""


def cost_name(run: Row, in_money: str) -> str:
    """What to call a cost. Without a rate it is not money, but demand × km."""
    return in_money if run["is_priced"] else "demand × km"


def unpriced(run: Row) -> list[str]:
    return (
        [] if run["is_priced"] else [f"No --rate is given, so costs are in {cost_name(run, '')}."]
    )


def measure(run: Row) -> str:
    """What the run's objective is measured in."""
    in_cost = "cost" if run["is_priced"] else "mean distance"
    return {"coverage": "demand covered", "sites": "sites"}.get(run["objective"], in_cost)
