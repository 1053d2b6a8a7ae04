"""The periods and futures of a loaded demand, and the one of them that a scenario picks."""

from dataclasses import replace
from typing import NamedTuple

from fclocate.datasets.revision import Revision
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.network.scenario import Scenario
from fclocate.words import in_prose

MEAN = "mean"
_NAMES_LISTED = 30


class LoadedCases(NamedTuple):
    """The periods and the futures that `load demand` has kept apart."""

    periods: list[str]  # in order; empty if there is no such column
    futures: dict[str, float]  # name -> probability, in order; empty likewise


class Case(NamedTuple):
    """Which part of a loaded demand counts. A field that is None adds up all its lines."""

    period: int | None  # its place among the periods
    weights: tuple[float, ...] | None  # of each future


def loaded_cases(db: Database, revision: Revision) -> LoadedCases:
    """Return the periods and the futures of a revision's demand."""
    if revision.demand_input is None:
        return LoadedCases([], {})
    rows = db.rows("list_case_labels", demand_input=revision.demand_input)
    return LoadedCases(
        [row["name"] for row in rows if row["kind"] == "period"],
        {row["name"]: row["probability"] for row in rows if row["kind"] == "future"},
    )


def name_of_mean(cases: LoadedCases) -> str:
    """Return the `future` that picks the mean of the futures: MEAN, unless one has that name."""
    name, taken = MEAN, {future.casefold() for future in cases.futures}
    while name in taken:
        name = f"weighted-{name}"
    return name


def base_settings(cases: LoadedCases) -> dict[str, str | None]:
    """Return the `period` and `future` of the base demand: the first, and the mean."""
    return {
        "period": cases.periods[0] if cases.periods else None,
        "future": name_of_mean(cases) if cases.futures else None,
    }


def with_loaded_names(cases: LoadedCases, scenario: Scenario) -> Scenario:
    """Return the scenario with any period and future spelt as they were loaded.

    Raise InputError if the demand has no such period or future.
    """
    if scenario.period is not None:
        scenario = replace(scenario, period=_loaded_name(cases, "period", scenario.period))
    if scenario.future is not None:
        scenario = replace(scenario, future=_loaded_name(cases, "future", scenario.future))
    return scenario


def case_of(cases: LoadedCases, scenario: Scenario) -> Case | None:
    """Return the case that a scenario `with_loaded_names` picks, or None if it takes the sum."""
    if scenario.period is None and scenario.future is None:
        return None
    weights = None
    if scenario.future in cases.futures:
        weights = tuple(float(name == scenario.future) for name in cases.futures)
    elif scenario.future is not None:
        weights = tuple(cases.futures.values())
    return Case(None if scenario.period is None else cases.periods.index(scenario.period), weights)


def _loaded_name(cases: LoadedCases, setting: str, given: str) -> str:
    """Return the loaded period or future that is meant, whatever its case or leading zeros."""
    futures = [*cases.futures, name_of_mean(cases)] if cases.futures else []
    lists = {"period": cases.periods, "future": futures}
    names = lists.pop(setting)
    if given in names:
        return given
    if not names:
        ((other, others),) = lists.items()
        instead = f" For --{other}, it has {in_prose(others, _NAMES_LISTED)}." if others else ""
        raise InputError(
            f"--{setting} {given}: the loaded demand has no {setting}s.{instead}",
            f"`fclocate load demand` takes them from a column {setting}, or from the one that "
            f"--column {setting}=HEADER names.",
        )
    alike = [name for name in names if name.casefold().lstrip("0") == given.casefold().lstrip("0")]
    if len(alike) != 1 or not given:
        raise InputError(
            f"The loaded demand has no {setting} '{given}'. --{setting} takes one of "
            f"{in_prose(names, _NAMES_LISTED)}."
        )
    return alike[0]
