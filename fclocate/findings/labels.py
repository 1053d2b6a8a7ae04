"""Gives runs the short names by which a reader tells them apart."""

from collections import Counter
from collections.abc import Sequence

from fclocate.findings.rows import RunRow
from fclocate.findings.run import settings
from fclocate.network.scenario import name_of, scenario_of
from fclocate.network.solution import OF_A_CASE
from fclocate.words import counted

_LONGEST_OF_SETTINGS = 36  # characters of a column's heading


def joint_id_of(run: RunRow) -> int | None:
    """Return the number of the roadmap or hedge that a run is a period or a future of, if any."""
    return run["roadmap_id"] or run["hedge_id"] if run["kind"] in OF_A_CASE else None


def joint_label(run: RunRow) -> str:
    """Return what a period's or a future's run is part of, such as "Roadmap 2"."""
    return f"{run['kind'].capitalize()} {joint_id_of(run)}"


def case_noun(run: RunRow) -> str:
    """Return "period" for a roadmap's run, and "future" for a hedge's."""
    return "period" if run["kind"] == "roadmap" else "future"


def _case_heading(run: RunRow) -> str:
    """Return a heading such as "Roadmap 2, period 3". A long name gives way to the run's number."""
    name = run["case_name"] or ""
    if len(name) > _LONGEST_OF_SETTINGS:
        return f"{joint_label(run)}, run {run['run_id']}"
    return f"{joint_label(run)}, {case_noun(run)} {name}"


def given_name(run: RunRow) -> str | None:
    """Return the user's name for a run's scenario, or None if it goes by its settings."""
    made_up = name_of(scenario_of(run["settings"]))
    return None if run["scenario"] == made_up else run["scenario"]


def differing_settings(runs: Sequence[RunRow]) -> list[str]:
    """Return the labels of the settings that are not the same in all of these runs."""
    texts = [settings(run) for run in runs]
    names = dict.fromkeys(name for own in texts for name in own)
    return [name for name in names if len({own.get(name) for own in texts}) > 1]


def _in_words(run: RunRow, names: Sequence[str]) -> str:
    """Return those of these settings that a run has, such as "3 sites, max km 300"."""
    own, words = settings(run), list[str]()
    for name in (name for name in names if name in own):
        if name == "site count":
            words.insert(0, counted(run["settings"]["site_count"], "site"))
        else:
            words.append(name if own[name] == "yes" else f"{name} {own[name]}")
    return ", ".join(words)


def scenario_labels(runs: Sequence[RunRow]) -> list[str]:
    """Return a name for the scenario of each run: the user's own, or else what sets it apart.

    Of scenarios that would share a name but not their settings or inputs, the one last asked for
    keeps it. The others are told apart by the number of their first run.
    """
    differing = [name for name in differing_settings(runs) if name != "fixed costs times"]
    names = [given_name(run) or _in_words(run, differing) or "base case" for run in runs]
    keys = [
        (name, str(run["settings"]), run["revision"]) for name, run in zip(names, runs, strict=True)
    ]
    by_age = sorted(zip(keys, runs, strict=True), key=lambda pair: pair[1]["asked_at"])
    newest = {key[0]: key for key, _ in by_age}
    firsts = {key: run["run_id"] for key, run in reversed([*zip(keys, runs, strict=True)])}
    return [
        key[0] if key == newest[key[0]] else f"{key[0]}, as it was in run {firsts[key]}"
        for key in keys
    ]


def column_labels(runs: Sequence[RunRow], given: Sequence[str | None]) -> list[str]:
    """Return a heading for each of some runs that stand side by side, unless one is `given`."""
    differing = differing_settings(
        [run for run in runs if not (run["is_today"] or joint_id_of(run))]
    )

    def suggested(run: RunRow) -> str:
        if run["is_today"]:
            return "Today"
        if joint_id_of(run):
            return _case_heading(run)
        words = _in_words(run, differing)
        fitting = words[:1].upper() + words[1:] if len(words) <= _LONGEST_OF_SETTINGS else ""
        return given_name(run) or fitting or "Plan"

    labels = [own or suggested(run) for run, own in zip(runs, given, strict=True)]
    counts = Counter(labels)
    return [
        label
        if counts[label] == 1 and (label != "Plan" or not differing)
        else _numbered(label, run)
        for label, run in zip(labels, runs, strict=True)
    ]


def _numbered(label: str, run: RunRow) -> str:
    """Return a label with the run's number, or for today's network that of the run it is of."""
    number = abs(run["run_id"])
    if run["run_id"] < 0:
        return f"{label} (for run {number})"
    return f"Plan {number}" if label == "Plan" else f"{label} (run {number})"
