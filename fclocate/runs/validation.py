"""Checks a scenario against what a dataset holds, and asks only for what the answer needs."""

from collections.abc import Collection, Iterable

import pandas as pd

from fclocate import progress
from fclocate.datasets.revision import Revision
from fclocate.errors import InputError
from fclocate.network.options import flag
from fclocate.network.rules import COUNT_RULES, RULES
from fclocate.network.rules.kinds import Inputs, Rule
from fclocate.network.scenario import Scenario, settings_of, without
from fclocate.network.solution import RunKind
from fclocate.network.units import MAX_DISTANCE, SERVICE_DISTANCE, unit_of
from fclocate.runs.chain.tables import DIRECT, ChainTables
from fclocate.runs.parameters import change_costs, fixed_costs
from fclocate.words import in_prose

_FREIGHT = "rate", "trip_cost", "trip_km_cost", "truck_units", "bands"
_CAPPING = [rule for rule in RULES.values() if rule.caps_sites]
_CAPPING_COUNTS = [rule for rule in COUNT_RULES if rule.caps_sites]
_NEEDING = [rule for rule in RULES.values() if rule.needs_sites]


def is_priced(revision: Revision, scenario: Scenario) -> bool:
    """Whether freight is in money. If not, a plan is judged by its demand × km."""
    given = settings_of(scenario)
    return revision.pairs_kind == "costs" or bool({"rate", "truck_units", "bands"} & set(given))


def settle_scenario(
    revision: Revision,
    sites: pd.DataFrame,
    scenario: Scenario,
    kind: RunKind,
    tables: ChainTables | None,
) -> Scenario:
    """Refuse what the data cannot bear, and reset what plays no part, so that equal runs match."""
    name, given = revision.dataset, settings_of(scenario)
    is_chain, has_sizes = bool(tables and tables.parts(scenario)), bool(revision.sizes_input)
    if revision.stores_have_limits and revision.pairs_kind == "costs":
        raise InputError(
            f"'{name}' has loaded costs, not distances, for the stores' max_km. To leave that out, "
            "load the stores with --column max_km=."
        )
    for rule in RULES.values():
        inputs = Inputs(
            name, sites, revision.pairs_kind != "costs", has_sizes, revision.has_minutes
        )
        scenario = without(scenario, rule.settle(given, inputs))
    detours = [] if given.keys() & {"inbound_rate", "direct_rate"} else ["circuity"]
    if revision.pairs_kind == "costs":
        scenario = _idle(scenario, [*_FREIGHT, *detours], f"'{name}' has loaded costs")
    elif revision.pairs_kind == "distances":
        scenario = _idle(scenario, detours, f"'{name}' has loaded distances")
    elif not (revision.stores_have_positions and revision.candidates_have_positions):
        which = "candidates" if revision.stores_have_positions else "stores"
        raise InputError(
            f"The {which} of '{name}' have no lat and lon. Load them again with positions, or use "
            "`fclocate load costs` or `fclocate load distances`."
        )
    if revision.has_minutes and not (tables and _goes_direct(tables, scenario)):
        scenario = _idle(scenario, ["speed"], f"'{name}' has loaded travel times")
    if sites["fixed_cost"].notna().all():
        scenario = _idle(scenario, ["fixed_cost"], "The candidates have their own costs")
    scenario = _settle_changes(sites, scenario)
    if tables and is_chain:
        _check_chain(revision, scenario, tables)
    _check_objective(revision, sites, scenario, kind)
    if scenario.objective == "cost":
        if not (tables and tables.sizes["fixed_cost"].any()):
            _check_amounts(sites, scenario, kind, is_priced(revision, scenario))
    elif not is_priced(revision, scenario) and _money_at_stake(sites, scenario, is_counted=True):
        progress.warn(
            "Among equally good plans, the one with the least distance is taken. To take the "
            f"cheapest, give {_rate(scenario)}."
        )
        scenario = without(scenario, ["handling"])
    return scenario


def _goes_direct(tables: ChainTables, scenario: Scenario) -> bool:
    return tables.has(DIRECT) or scenario.direct_rate is not None


def _check_chain(revision: Revision, scenario: Scenario, tables: ChainTables) -> None:
    if not is_priced(revision, scenario):
        parts = in_prose(tables.parts(scenario), 6)
        raise InputError(f"Give {_rate(scenario)}: with {parts}, plans are weighed in money.")
    given = settings_of(scenario)
    if not _goes_direct(tables, scenario):
        return
    timed = [flag(name) for name in ("max_minutes", "service_minutes") if name in given]
    if timed and scenario.speed is None and (lacking := tables.off_the_roads):
        raise InputError(
            f"Goods go straight to stores, and {timed[0]} needs to know how long they take from "
            f"{in_prose(lacking, 5)}, from where no road is loaded. Give --speed for those legs."
        )
    limits = [
        one.flag(given) for one in (MAX_DISTANCE, SERVICE_DISTANCE) if one.km(given) is not None
    ] + timed
    limits += ["the stores' max_km"] * revision.stores_have_limits
    has_km = revision.stores_have_positions and tables.sources["lat"].notna().all()
    if limits and not has_km:
        raise InputError(
            f"Goods go straight to stores, and {limits[0]} needs to know how far: give the sources "
            "and the stores a lat and lon."
        )


def _settle_changes(sites: pd.DataFrame, scenario: Scenario) -> Scenario:
    exists = sites["existing"]
    if not exists.any():
        if sites["opening_cost"].to_numpy(float, na_value=0.0).any():
            progress.warn(
                "No site exists today, so every open site pays its opening_cost beside its fixed "
                "cost. To leave that out, load the candidates with --column opening_cost=."
            )
        scenario = _idle(scenario, ["closing_cost"], "No site exists today")
    for cost, payers in (("closing_cost", exists), ("opening_cost", ~exists)):
        if sites[cost][payers].notna().all():
            scenario = _idle(scenario, [cost], "Each site that would pay it has its own")
    return scenario


def _any_given(rules: Iterable[Rule], sites: pd.DataFrame, scenario: Scenario) -> bool:
    """Whether one of these rules has a setting, or a column of the candidates."""
    names = {name for rule in rules for name in (rule.name, *rule.other_settings)}
    return bool(names & {*settings_of(scenario), *sites.columns[sites.notna().any()]})


def _check_objective(
    revision: Revision, sites: pd.DataFrame, scenario: Scenario, kind: RunKind
) -> None:
    objective, chooses = scenario.objective, kind != "evaluate"
    given = settings_of(scenario)
    has_reach, reach = SERVICE_DISTANCE.is_given(given), SERVICE_DISTANCE.flag(given)
    if objective == "coverage":
        if not has_reach:
            raise InputError(f"--objective coverage needs {reach}, the distance to be within.")
        if chooses and not _any_given(_CAPPING_COUNTS, sites, scenario):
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
        if not (scenario.bands or has_limits or _any_given(_NEEDING, sites, scenario)):
            raise InputError(
                "One site can serve every store. --objective sites needs a limit to keep: "
                f"{MAX_DISTANCE.flag(given)}, {reach} with --service-share, or a capacity."
            )


def _check_amounts(sites: pd.DataFrame, scenario: Scenario, kind: RunKind, has_rate: bool) -> None:
    has_fixed_costs = scenario.fixed_cost is not None or sites["fixed_cost"].notna().all()
    is_counted = kind == "evaluate" or bool(scenario.site_count)
    if not has_rate and (money := _money_at_stake(sites, scenario, is_counted)):
        raise InputError(f"Give {_rate(scenario)}: {money} must be weighed against the distances.")
    is_limited = is_counted or _any_given(_CAPPING, sites, scenario)
    has_fixed_costs = has_fixed_costs or change_costs(sites, scenario)[~sites["existing"]].any()
    if not (is_limited or (has_fixed_costs and has_rate)):
        needed = [] if has_fixed_costs else ["--fixed-cost, what one site costs"]
        has_limit = _any_given(_NEEDING, sites, scenario)
        fewest = " --objective sites finds the fewest that keep the rules." * has_limit
        raise InputError(
            "How many sites? Each one more shortens the distances, and nothing weighs against it. "
            "Give --site-count N, or see `fclocate frontier` for several counts. To let the costs "
            f"decide, give {' and '.join(needed + [_rate(scenario)] * (not has_rate))}.{fewest}"
        )


def _money_at_stake(sites: pd.DataFrame, scenario: Scenario, is_counted: bool) -> str:
    """The costs other than freight that differ from plan to plan, in words."""
    costs = fixed_costs(sites, scenario)
    if costs.min() < costs.max():
        return "the candidates' fixed costs differ, and"
    if costs.any() and not is_counted:
        return "without --site-count, the fixed costs"
    if scenario.handling or sites["handling"].to_numpy(float, na_value=0.0).any():
        return "the handling costs"
    if scenario.inbound_rate is not None:
        return "the inbound costs"
    if change_costs(sites, scenario).any():
        return "the opening and closing costs"
    return ""


def _rate(scenario: Scenario) -> str:
    return f"--rate, the cost of carrying one unit of demand one {unit_of(vars(scenario)).one}"


def _idle(scenario: Scenario, names: Collection[str], reason: str) -> Scenario:
    if idle := [flag(name) for name in settings_of(scenario) if name in names]:
        progress.warn(f"{reason}, so {' and '.join(idle)} can play no part.")
    return without(scenario, names)
