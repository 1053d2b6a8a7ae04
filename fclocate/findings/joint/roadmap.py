"""Describes a roadmap: what changes when, what it costs, and what it gains."""

from collections import Counter
from collections.abc import Sequence

from fclocate.findings.joint import proof
from fclocate.findings.joint.proof import difference, share_of
from fclocate.findings.joint.rows import PeriodRow, StepRow
from fclocate.findings.proof import scope
from fclocate.findings.rows import RunRow, not_null
from fclocate.findings.tables import TextTable, table
from fclocate.findings.units import cost_name, money, quantity, unpriced
from fclocate.words import counted, in_prose

_NAMED = 15  # sites in one clause


def title(periods: Sequence[PeriodRow], runs: Sequence[RunRow]) -> str:
    first = periods[0]
    terms = [counted(len(periods), "period")]
    if first["discount"]:
        terms.append(f"discounted by {100 * first['discount']:.4g}% each")
    if first["no_closing"]:
        terms.append("no closing")
    which = f"Roadmap {first['roadmap_id']}"
    return f"{proof.heading(which, first, runs[0])}; {', '.join(terms)}"


def answer(
    periods: Sequence[PeriodRow], steps: Sequence[StepRow], runs: Sequence[RunRow]
) -> list[list[str]]:
    """Return a roadmap as paragraphs of sentences: its steps, its cost, and what it gains."""
    first, run = periods[0], runs[0]
    gains = [*_against_today(periods, runs), *_against_one_design(periods, steps, runs)]
    paragraphs = [
        schedule(periods, steps),
        [
            *_cost(periods, run),
            *proof.unproven(first, first["model_cost"], run, "roadmap"),
            *proof.broken_cases(runs, "period"),
            *_shortage(periods, runs),
            *scope(run),
        ],
        gains if all(one["keeps_rules"] for one in runs) else [],
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def place_names(steps: Sequence[StepRow]) -> dict[tuple[str, str], str]:
    """Return the name of each site and source by its kind and id, with that id if need be."""
    names = {(str(step["kind"]), step["id"]): step["name"] or step["id"] for step in steps}
    times = Counter((kind, name) for (kind, _), name in names.items())
    return {
        (kind, id): name if times[kind, name] == 1 else f"{name} ({id})"
        for (kind, id), name in names.items()
    }


def schedule(periods: Sequence[PeriodRow], steps: Sequence[StepRow]) -> list[str]:
    """Return a sentence for each period in which something changes."""
    names, lines, last = place_names(steps), [], periods[0]
    for period in periods:
        own = [step for step in steps if step["period_number"] == period["period_number"]]
        if clauses := _changes(own, names):
            lines.append(f"Period {period['period']}: {'; '.join(clauses)}.")
            last = period
    if not lines:
        kept = [names[step["kind"], step["id"]] for step in steps if step["period_number"] == 1]
        return [f"Nothing changes: keep {in_prose(kept, _NAMED)}." if kept else "Open no site."]
    return lines if last is periods[-1] else [*lines, "Nothing changes after that."]


def _changes(steps: Sequence[StepRow], names: dict[tuple[str, str], str]) -> list[str]:
    """Return a clause for each kind of change in one period, such as "open A and B (large)"."""

    def described(step: StepRow) -> str:
        name = names[step["kind"], step["id"]]
        if step["change"] == "resized":
            return f"{name} from {step['previous_size']} to {step['size']}"
        return f"{name} ({step['size']})" if step["size"] else name

    verbs = {
        ("site", "opened"): "open",
        ("site", "resized"): "resize",
        ("site", "closed"): "close",
        ("source", "opened"): "start paying for the source",
        ("source", "closed"): "stop paying for the source",
    }
    clauses = []
    for (kind, change), verb in verbs.items():
        if own := [
            described(one) for one in steps if (one["kind"], one["change"]) == (kind, change)
        ]:
            plural = "s" if kind == "source" and own[1:] else ""
            clauses.append(f"{verb}{plural} {in_prose(own, _NAMED)}")
    return clauses


def _cost(periods: Sequence[PeriodRow], run: RunRow) -> list[str]:
    first = periods[0]
    total = money(first["present_cost"], run)
    lines = [f"The present cost is {total}{proof.proof(first, first['model_cost'], run)}."]
    if one_off := sum(period["weight"] * period["change_cost"] for period in periods):
        lines.append(f"Of that, {money(one_off, run)} is for opening and closing sites.")
    return lines + unpriced(run)


def _shortage(periods: Sequence[PeriodRow], runs: Sequence[RunRow]) -> list[str]:
    if not (short := [run for run in runs if run["unmet_demand"]]):
        return []
    total = quantity(sum(period["unmet_demand"] for period in periods), runs[0])
    return [f"It leaves a demand of {total} unmet, in {proof.cases_named('period', short)}."]


def _against_today(periods: Sequence[PeriodRow], runs: Sequence[RunRow]) -> list[str]:
    """Return sentences on the gain and the payback against keeping today's design, if known."""
    first, run, pairs = periods[0], runs[0], list(zip(periods, runs, strict=True))
    failing = [
        (one, own["today_broken_rules"]) for own, one in pairs if own["today_keeps_rules"] is False
    ]
    if failing:
        return [
            f"Keeping today's design is no option: it {proof.failure('period', failing)}. So there "
            "is no gain to set against it."
        ]
    if first["today_present_cost"] is None:
        if run["saving"] is None:
            return []
        return ["What keeping today's design costs is unknown, as the time ran out."]
    today = first["today_present_cost"]
    lines = [
        f"Keeping today's design, with its flows chosen anew in each period, has a present cost of "
        f"{money(today, run)}."
    ]
    if (gain := difference(today, first["present_cost"])) > 0:
        payback = not_null(first["payback_period"])
        when = f"pays back in period {payback}"
        if payback == first["period"]:
            when = "is never behind" if len(periods) > 1 else "pays back at once"
        return [*lines, f"The roadmap gains {share_of(gain, today, run)} on that, and {when}."]
    if gain == 0:
        return [*lines, "The roadmap gains nothing on that."]
    lines.append(f"The roadmap costs {share_of(-gain, today, run)} more.")
    if proof.is_sure(first, first["model_cost"], run):
        lines.append(
            "That is the price of the rules on which sites open, which today's design breaks."
        )
    return lines


def _against_one_design(
    periods: Sequence[PeriodRow], steps: Sequence[StepRow], runs: Sequence[RunRow]
) -> list[str]:
    """Return a sentence on what changing over time gains over the best design that never does."""
    first, run = periods[0], runs[0]
    if len(periods) == 1:
        return []
    if not any(step["change"] != "kept" and step["period_number"] > 1 for step in steps):
        if not proof.is_sure(first, first["model_cost"], run):
            return []
        return ["One design is the best for all periods: changing it later gains nothing."]
    if first["single_design_status"] == "infeasible":
        merged = " of the merged stores" if run["k"] else ""
        return [f"No single design keeps the rules in every period{merged}."]
    if any(period["single_design_keeps_rules"] is False for period in periods):
        return ["The best single design for the merged stores cannot serve the real ones."]
    if (single := first["single_design_present_cost"]) is None:
        return ["What the best single design would cost is unknown, as the time ran out."]
    found = "" if first["is_single_design_proven"] and not run["k"] else " that was found"
    said = (
        f"The best single design{found}, built in the first period and then kept, has a present "
        f"cost of {money(single, run)}"
    )
    if (gain := difference(single, first["present_cost"])) > 0:
        return [f"{said}. Changing over time gains {share_of(gain, single, run)} on it."]
    return [f"{said}, so this roadmap gains nothing on it."]


def period_table(periods: Sequence[PeriodRow], run: RunRow) -> TextTable:
    """Return each period's costs, with the one-off ones apart, and its gain on today's design."""
    has_changes = any(period["change_cost"] for period in periods)
    columns = ["period", "run_id", "open_sites", "demand"]
    if any(period["unmet_demand"] for period in periods):
        columns.append("unmet_demand")
    columns += ["mean_distance_km", "co2_kg"]
    columns += ["running_cost", "change_cost", "total_cost"] if has_changes else ["total_cost"]
    rows = [{**one, "weighted": one["weight"] * one["total_cost"]} for one in periods]
    is_discounted = bool(periods[0]["discount"])
    if is_discounted:
        columns.append("weighted")
    if all(period["keeps_rules"] for period in periods):
        columns += ["today_design_cost", "gain", "cumulative_gain"]
    return table(
        rows,
        columns,
        run,
        total_cost=cost_name(run, "total cost"),
        change_cost="one-off cost",
        weighted="discounted",
        today_design_cost="today's design",
        cumulative_gain="gain so far, discounted" if is_discounted else "gain so far",
    )
