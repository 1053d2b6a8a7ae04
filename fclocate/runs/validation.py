"""Checks a scenario against what a dataset holds, and asks only for what the answer needs."""

from collections.abc import Collection, Iterable

import pandas as pd

from fclocate import progress
from fclocate.datasets.revision import Revision
from fclocate.errors import InputError
from fclocate.network.costs import COSTS
from fclocate.network.costs.changes import change_costs
from fclocate.network.freight import DELIVERY_LEGS, SHIPMENT_SETTINGS, Freight
from fclocate.network.measures import KM, MINUTES
from fclocate.network.options import flag
from fclocate.network.rules import COUNT_RULES, LIMIT_RULES, RULES
from fclocate.network.rules.kinds import ADD_DISTANCES, Inputs, Rule
from fclocate.network.scenario import Scenario, settings_of, without
from fclocate.network.solution import RunKind
from fclocate.network.units import MAX_DISTANCE, SERVICE_DISTANCE, unit_of
from fclocate.runs.upstream.co2 import check_co2
from fclocate.runs.upstream.tables import UPSTREAM_LEGS, UpstreamTables
from fclocate.words import in_prose

_FREIGHT = "rate", "trip_cost", "trip_km_cost", "truck_units", "bands"
_IN_MONEY = {"freight_scale", "shortage_cost", *SHIPMENT_SETTINGS}
_IN_MONEY |= {"stock_cost", "stock_cost_today", "carbon_price"}


def is_priced(revision: Revision, scenario: Scenario, tables: UpstreamTables) -> bool:
    """Return whether freight has a price in money, rather than being measured as demand × km."""
    has_rate = tables.has_rate("outbound", scenario) or scenario.shipment_rate is not None
    return revision.has_costs or has_rate


def settle_scenario(
    revision: Revision,
    sites: pd.DataFrame,
    scenario: Scenario,
    kind: RunKind,
    tables: UpstreamTables,
    *,
    has_today: bool,
) -> Scenario:
    """Check a scenario against the data, and return it without the settings that have no effect.

    Raises InputError if it lacks something that it needs. Dropping those settings lets equivalent
    runs be recognised as the same. `has_today` says that the existing network is known, even if it
    has no site.
    """
    name, given = revision.dataset, settings_of(scenario)
    has_sizes = bool(revision.sizes_input)
    if revision.stores_have_limits and revision.pairs_kind == "costs":
        raise InputError(
            f"'{name}' has loaded costs, not distances, for the stores' max_km. To leave that out, "
            f"load the stores with --column max_km=. {ADD_DISTANCES}"
        )
    has_km = revision.pairs_kind != "costs"
    inputs = Inputs(name, sites, has_km, has_sizes, revision.has_minutes, has_today)
    for rule in RULES.values():
        scenario = without(scenario, rule.settle(given, inputs))
    scenario = _settle_freight(revision, scenario, tables)
    if sites["fixed_cost"].notna().all():
        scenario = _idle(scenario, ["fixed_cost"], "The candidates have their own costs")
    if kind != "roadmap":  # There any site may come to open and to close.
        scenario = _settle_changes(sites, scenario, has_today)
    _warn_of_idle_sizes(sites, has_sizes)
    has_rate = is_priced(revision, scenario, tables)
    _check_what_ifs(scenario, has_rate)
    if not has_rate and (parts := in_prose(tables.in_money(scenario), 6)):
        raise InputError(f"Give {_rate(scenario)}: with {parts}, plans are weighed in money.")
    if not (scenario.stock_cost or scenario.stock_cost_today):
        scenario = _idle(scenario, ["stock_power"], "Stock has no cost")
    check_co2(revision, sites, scenario, tables if has_rate else tables.without_sources())
    if tables.uses("direct", scenario):
        _check_direct(revision, scenario, tables)
    freight = tables.freight(scenario)
    _say_shipment_sizes(revision, scenario, freight)
    _check_objective(revision, sites, scenario, kind, freight)
    if scenario.objective == "cost":
        if not tables.sizes["fixed_cost"].any():
            _check_amounts(sites, scenario, kind, has_rate)
    elif not has_rate and _money_at_stake(sites, scenario, is_counted=True):
        progress.warn(
            "Among equally good plans, the one with the least distance is taken. To take the "
            f"cheapest, give {_rate(scenario)}."
        )
        scenario = without(scenario, ["handling"])
    return scenario


def _settle_freight(revision: Revision, scenario: Scenario, tables: UpstreamTables) -> Scenario:
    """Return the scenario without settings that the input's costs, distances or times override.

    It warns of each. Raises InputError if the input has no costs, distances or positions.
    """
    name = revision.dataset
    detours = _idle_circuity(revision, scenario, tables)
    if revision.has_costs:
        of_shipments = () if tables.has_rate("direct", scenario) else SHIPMENT_SETTINGS
        idle = [*_FREIGHT, *of_shipments, *detours]
        scenario = _idle(scenario, idle, f"'{name}' has loaded costs")
    elif revision.pairs_kind == "distances":
        scenario = _idle(scenario, detours, f"'{name}' has loaded distances")
    elif not (revision.stores_have_positions and revision.candidates_have_positions):
        which = "candidates" if revision.stores_have_positions else "stores"
        raise InputError(
            f"The {which} of '{name}' have no lat and lon. Load them again with positions, or use "
            "`fclocate load costs` or `fclocate load distances`."
        )
    if revision.has_minutes and not tables.uses("direct", scenario):
        scenario = _idle(scenario, ["speed"], f"'{name}' has loaded travel times")
    return scenario


def _idle_circuity(revision: Revision, scenario: Scenario, tables: UpstreamTables) -> list[str]:
    """Return ["circuity"] if no source's or transfer's distance needs that setting, or else [].

    The setting multiplies straight-line distances only.
    """
    has_rate = any(tables.has_rate(leg, scenario) for leg in UPSTREAM_LEGS)
    are_placed = revision.candidates_have_positions or revision.stores_have_positions
    from_sources = are_placed and tables.sources["lat"].notna().any()
    between_sites = revision.candidates_have_positions and tables.has_lanes("transfer")
    return [] if has_rate or from_sources or between_sites else ["circuity"]


def _check_direct(revision: Revision, scenario: Scenario, tables: UpstreamTables) -> None:
    """Raise InputError if a rule needs source-to-store times or distances that are not known."""
    given = settings_of(scenario)
    summed = [rule for rule in LIMIT_RULES if rule.name in given]
    timed = [flag(name) for name in ("max_minutes", "service_minutes") if name in given]
    timed += [rule.flag(given) for rule in summed if MINUTES in rule.measures]
    if timed and scenario.speed is None and (lacking := tables.off_the_roads):
        raise InputError(
            f"Goods go straight to stores, and {timed[0]} needs to know how long they take from "
            f"{in_prose(lacking, 5)}, from where no road is loaded. Give --speed for those legs."
        )
    reaches = MAX_DISTANCE, SERVICE_DISTANCE
    limits = [one.flag(given) for one in reaches if one.km(given) is not None] + timed
    limits += [rule.flag(given) for rule in summed if KM in rule.measures]
    if revision.stores_have_limits:
        limits.append("the stores' max_km")
    has_km = revision.stores_have_positions and tables.sources["lat"].notna().all()
    if limits and not (has_km or tables.has_own_km("direct")):
        raise InputError(
            f"Goods go straight to stores, and {limits[0]} needs to know how far: give the sources "
            "and the stores a lat and lon, or those lanes a distance."
        )


def _warn_of_idle_sizes(sites: pd.DataFrame, has_sizes: bool) -> None:
    """Warn if `current_size` is ignored, since there are no sizes or the site is a new one."""
    stated = sites[sites["current_size"].notna()]
    if len(stated) and not has_sizes:
        progress.warn("No sizes are loaded, so the candidates' current_size can play no part.")
    elif new := stated["candidate_id"][~stated["existing"]].tolist():
        progress.warn(
            f"The current_size of {in_prose(new, 5)} can play no part, as only an existing site "
            "has one."
        )


def _say_shipment_sizes(revision: Revision, scenario: Scenario, freight: Freight) -> None:
    """Say so if freight goes by the shipment, and each unit is taken for one."""
    to_sites = [rate for rate in freight.of("inbound", "transfer") if rate.goes_by_size]
    if any(rate.shipment_size == 1 for rate in to_sites):
        progress.warn(
            "On the way to the sites, each unit counts as one shipment under a rate that has no "
            "shipment_size. Give that row one, or the leg outbound."
        )
    rates = [rate for rate in freight.of(*DELIVERY_LEGS) if rate.goes_by_size]
    if revision.stores_have_shipments or not any(rate.shipment_size == 1 for rate in rates):
        return
    said = (
        f"The stores of '{revision.dataset}' have no column shipments, so each unit of demand "
        "counts as one shipment"
    )
    if given := [flag(name) for name in SHIPMENT_SETTINGS if getattr(scenario, name)]:
        progress.warn(f"{said}, and pays {' and '.join(given)}.")
    else:
        progress.note(f"{said}, under each rate without a shipment_size.")


def _check_what_ifs(scenario: Scenario, has_rate: bool) -> None:
    """Raise InputError if a setting needs freight in money, but freight has no price.

    It also refuses --shortage-cost with --objective sites.
    """
    for name in sorted(_IN_MONEY & settings_of(scenario).keys()):
        if not has_rate:
            raise InputError(f"Give {_rate(scenario)}: {flag(name)} needs freight in money.")
    if scenario.shortage_cost is not None and scenario.objective == "sites":
        raise InputError(
            "With --shortage-cost no site need open, so --objective sites has nothing to find."
        )


def _settle_changes(sites: pd.DataFrame, scenario: Scenario, has_today: bool) -> Scenario:
    """Return the scenario without an opening or closing cost that no site would pay, and warn.

    It also warns if every open site will pay an opening cost, because none exists today.
    """
    exists = sites["existing"]
    if not exists.any():
        if not has_today and sites["opening_cost"].to_numpy(float, na_value=0.0).any():
            progress.warn(
                "No site exists today, so every open site pays its opening_cost beside its fixed "
                "cost. To leave that out, load the candidates with --column opening_cost=."
            )
        scenario = _idle(scenario, ["closing_cost"], "No site exists today")
    for cost, payers in (("closing_cost", exists), ("opening_cost", ~exists)):
        if sites[cost][payers].notna().all():
            scenario = _idle(scenario, [cost], "Each site that would pay it has its own")
    return scenario


def _is_capped(rules: Iterable[Rule], sites: pd.DataFrame, scenario: Scenario) -> bool:
    """Return whether any of these rules limits how many sites can open.

    If they limit only some of the sites, it warns that the others are unlimited.
    """
    given = settings_of(scenario)
    capped = {site for rule in rules for site in rule.capped_sites(given, sites)}
    free = sites["candidate_id"].drop(list(capped))
    free = free[~free.isin(scenario.forbid)]
    if capped and len(free):
        progress.warn(
            f"No rule or cost limits how many of {in_prose(list(free), 5)} open, so each one that "
            "helps will. --max-sites limits them all."
        )
    return bool(capped)


def _needs_sites(sites: pd.DataFrame, scenario: Scenario) -> bool:
    """Return whether some rule of the scenario may force more than one site to open."""
    return any(rule.needs_sites(settings_of(scenario), sites) for rule in RULES.values())


def _check_objective(
    revision: Revision, sites: pd.DataFrame, scenario: Scenario, kind: RunKind, freight: Freight
) -> None:
    """Raise InputError if the objective lacks a setting that it needs, or conflicts with one."""
    objective, chooses = scenario.objective, kind != "evaluate"
    given = settings_of(scenario)
    has_reach, reach = SERVICE_DISTANCE.is_given(given), SERVICE_DISTANCE.flag(given)
    if objective == "coverage":
        if not has_reach:
            raise InputError(f"--objective coverage needs {reach}, the distance to be within.")
        if chooses and not _is_capped(COUNT_RULES, sites, scenario):
            raise InputError(
                "--objective coverage needs --site-count or --max-sites: more sites cover more."
            )
    elif chooses and kind != "frontier" and has_reach and scenario.service_share is None:
        raise InputError(
            f"{reach} and --service-share go together, but for --objective coverage, "
            "`frontier` and `evaluate`."
        )
    if objective == "sites" and chooses:
        if scenario.site_count:
            raise InputError("--objective sites finds the count of sites, so it cannot be given.")
        has_limits = revision.stores_have_limits or revision.sizes_input or revision.pairs_kind
        has_ends = any(rate.has_distance_limits for rate in freight.of("outbound"))
        if not (scenario.bands or has_ends or has_limits or _needs_sites(sites, scenario)):
            raise InputError(
                "One site can serve every store. --objective sites needs a limit to keep: "
                f"{MAX_DISTANCE.flag(given)}, {reach} with --service-share, or a capacity."
            )


def _check_amounts(sites: pd.DataFrame, scenario: Scenario, kind: RunKind, has_rate: bool) -> None:
    """Raise InputError if minimising cost is ill-defined under these settings.

    That is so if there are costs in money but no freight rate to compare them with distance, or if
    no cost or rule limits the number of sites.
    """
    has_fixed_costs = scenario.fixed_cost is not None or sites["fixed_cost"].notna().all()
    is_counted = kind == "evaluate" or bool(scenario.site_count)
    if not has_rate and (money := _money_at_stake(sites, scenario, is_counted)):
        raise InputError(f"Give {_rate(scenario)}: {money} must be weighed against the distances.")
    has_fixed_costs = has_fixed_costs or change_costs(scenario, sites)[~sites["existing"]].any()
    is_weighed = has_fixed_costs or any(cost.grows_with_sites(scenario, sites) for cost in COSTS)
    if is_counted or (is_weighed and has_rate) or _is_capped(RULES.values(), sites, scenario):
        return
    needed = [] if has_fixed_costs else ["--fixed-cost, what one site costs"]
    if not has_rate:
        needed.append(_rate(scenario))
    said = (
        "How many sites? Each one more shortens the distances, and nothing weighs against it. "
        "Give --site-count N, or see `fclocate frontier` for several counts. To let the costs "
        f"decide, give {' and '.join(needed)}."
    )
    if _needs_sites(sites, scenario):
        said += " --objective sites finds the fewest that keep the rules."
    raise InputError(said)


def _money_at_stake(sites: pd.DataFrame, scenario: Scenario, is_counted: bool) -> str:
    """Return a phrase naming the first cost besides freight that differs between plans, or ""."""
    return next(filter(None, (cost.at_stake(scenario, sites, is_counted) for cost in COSTS)), "")


def _rate(scenario: Scenario) -> str:
    """Return the flag --rate with its meaning, for a message that asks for it."""
    return f"--rate, the cost of carrying one unit of demand one {unit_of(vars(scenario)).one}"


def _idle(scenario: Scenario, names: Collection[str], reason: str) -> Scenario:
    """Return the scenario without these settings, and warn with the reason if any was given."""
    if idle := [flag(name) for name in settings_of(scenario) if name in names]:
        progress.warn(f"{reason}, so {' and '.join(idle)} can play no part.")
    return without(scenario, names)
