"""Turns a scenario into periods, and scenarios into futures."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fclocate import progress
from fclocate.datasets.cases import LoadedCases, name_of_mean
from fclocate.errors import InputError
from fclocate.network.growth import MOST_GROWTH, growth_of
from fclocate.network.scenario import Scenario, in_words, name_of, settings_of, varied
from fclocate.words import counted, in_prose

MOST_CASES = 200
_ROUNDING = 0.02  # by which probabilities such as 0.33 may miss a sum of 1


class Period(NamedTuple):
    """A period's name, and the settings in which it differs from the roadmap's scenario."""

    name: str
    changes: dict[str, Any]


class Future(NamedTuple):
    name: str
    scenario: Scenario
    probability: float


def periods_of(loaded: LoadedCases, scenario: Scenario, count: int | None) -> list[Period]:
    """Return the loaded periods or the first `count`; or else so many of growing demand."""
    if loaded.futures and scenario.future is None:
        raise InputError(
            f"The demand has the futures {in_prose(list(loaded.futures), 6)}, and a roadmap is for "
            f"one. Give --future NAME, or --future {name_of_mean(loaded)}."
        )
    if loaded.periods and scenario.period is None:
        return _loaded_periods(loaded.periods, scenario, count)
    if count is None:
        raise InputError(
            "Give --periods N, with --demand-growth or --growth-where for the growth in each."
            + ("" if loaded.periods else " Or load demand that has a column period.")
        )
    _check_count(count, "periods", "Give fewer with --periods.")
    return [Period(str(done + 1), _grown(scenario, done)) for done in range(count)]


def _loaded_periods(names: list[str], scenario: Scenario, count: int | None) -> list[Period]:
    if count and count > len(names):
        raise InputError(
            f"--periods {count} is more than the {counted(len(names), 'period')} of the loaded "
            f"demand. To grow one of those instead, give --period {names[-1]} too."
        )
    if count and count < len(names):
        progress.note(f"Taking the first {count:,} of the {len(names):,} loaded periods.")
    _check_count(count or len(names), "periods", "Take the first few with --periods.")
    if scenario.demand_growth or scenario.growth_where:
        progress.warn(
            "The periods are loaded, so the growth applies once to each, and is not compounded."
        )
    return [Period(name, {"period": name}) for name in names[:count]]


def _grown(scenario: Scenario, times: int) -> dict[str, Any]:
    """Return the settings of growth after it has compounded so many times."""

    def compounded(fraction: float) -> float:
        if fraction > 0 and times * math.log1p(fraction) > math.log(MOST_GROWTH):
            raise InputError(
                f"A growth of {fraction:g} in each period passes a millionfold in period "
                f"{times + 1}. Write 0.1 for 10% more."
            )
        return float(f"{(1 + fraction) ** times - 1:.12g}")

    changes: dict[str, Any] = {}
    if scenario.demand_growth:
        changes["demand_growth"] = compounded(scenario.demand_growth)
    if growths := list(map(growth_of, scenario.growth_where)):
        texts = [f"{one.column}={one.value}:{compounded(one.fraction):.12g}" for one in growths]
        changes["growth_where"] = texts if times else ()
    return changes


def futures_of(loaded: LoadedCases, scenarios: Sequence[Scenario]) -> list[Future]:
    """Return a future for each scenario or, if it picks no loaded future, for each of those."""
    if loaded.periods and any(scenario.period is None for scenario in scenarios):
        raise InputError(
            f"The demand has the periods {in_prose(loaded.periods, 6)}, and a hedge is for one. "
            "Give --period NAME."
        )
    futures = []
    for scenario, probability in zip(scenarios, _probabilities(scenarios), strict=True):
        scenario = replace(scenario, probability=None)
        if scenario.future is not None or not loaded.futures:
            futures.append(Future(name_of(scenario), scenario, probability))
            continue
        for name, chance in loaded.futures.items():
            own = varied(scenario, {"future": name})
            futures.append(
                Future(name_of(own) if scenarios[1:] else name, own, probability * chance)
            )
    if len(futures) < 2:
        raise InputError(
            "A hedge needs two futures or more, and this is one. Give several --scenario files or "
            "one with a [grid], or load demand that has a column future."
        )
    _check_count(len(futures), "futures", "Give fewer.")
    times = Counter(future.name for future in futures)
    return [
        future if times[future.name] == 1 else future._replace(name=f"{future.name} ({number})")
        for number, future in enumerate(futures, 1)
    ]


def shared_name(scenarios: Sequence[Scenario]) -> str:
    """Return one name for some scenarios: their own names, or the settings that they share."""
    if len(scenarios) == 1:
        return name_of(scenarios[0])
    if all(scenario.name for scenario in scenarios):  # A grid adds to its file's name.
        return in_prose(list(dict.fromkeys(name_of(one).split(", ")[0] for one in scenarios)), 4)
    first, *others = map(settings_of, scenarios)
    shared = {key: own for key, own in first.items() if all(one.get(key) == own for one in others)}
    return in_words(shared)


def _probabilities(scenarios: Sequence[Scenario]) -> list[float]:
    """Return each scenario's probability. Those that give none share what is left equally."""
    given = math.fsum(scenario.probability or 0.0 for scenario in scenarios)
    others = sum(scenario.probability is None for scenario in scenarios)
    if given > 1 + _ROUNDING or (given < 1 - _ROUNDING and not others):
        raise InputError(f"The scenarios' probabilities add up to {given:.6g}, and must make 1.")
    if others and given > 1 - 1e-9:
        lacking = [name_of(one) for one in scenarios if one.probability is None]
        raise InputError(
            f"No probability is left for {in_prose(lacking, 5)}, as the others add up to "
            f"{given:.6g}. Give each scenario one."
        )
    if not others:
        return [(scenario.probability or 0.0) / given for scenario in scenarios]
    rest = (1 - given) / others
    return [rest if one.probability is None else one.probability for one in scenarios]


def _check_count(count: int, noun: str, remedy: str) -> None:
    if count > MOST_CASES:
        raise InputError(f"These are {count:,} {noun}, and the limit is {MOST_CASES}. {remedy}")
