"""Words the warnings about a dataset's inputs, alike for the load, the solve and the report."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fclocate.findings.rows import RunRow
from fclocate.words import counted, in_prose

_WIDE_MUNICIPALITY, _SPLIT_PLACE = "wide_municipality", "split_place"
_BY_MUNICIPALITY = "municipality", "metro"
# The doubts that do not bear on a scenario which has these settings.
_SETTLED_BY = {"summed_periods": "period", "summed_futures": "future"}
# The sentence for each kind of doubt about single rows. A doubt about a whole file has its own.
_OF_ROWS = {
    "outlier": "{some} lie far from the rest",
    "shared_position": "{some} lie on a position shared by ten or more",
    "other_municipality": "{some} name another municipality than they lie in; the polygon counts",
    "no_municipality": "{some} lie over 25 km from every municipality",
    "repeated_row": "{rows} of the {input} repeat others: {id} {detail}. Each counts in full. Take "
    "them out of the file or, if they differ, name the ids with --column id=HEADER",
    "no_orders": "{some} have no line in the loaded demand, and count 0, such as {id}",
    _SPLIT_PLACE: "{some} share a position across municipalities: {id} {detail}. If that is one "
    "municipality under two names or codes, spell it alike",
    "unknown_place": "Left out: {rows} of the {input}, for a site, source or store that the "
    "dataset no longer has, such as {id}. Load the {input} again",
    "unknown_product": "Left out: {rows} of the {input}, for a product that no store has a line "
    "for, such as {id}",
    "no_pairs": "{some} have no pair at all: {id} {detail}",
    _WIDE_MUNICIPALITY: "{areas} may be several towns of one name, and would be merged into one "
    "point: {detail}. Unless positions are wrong, tell them apart with --column state=HEADER, or "
    "`load municipalities`",
}


@dataclass(frozen=True)
class CountedDoubt:
    """One kind of warning about one input, with the number of rows that it applies to.

    `id` and `detail` are those of the first such row. A warning about a whole file has no `id`.
    """

    input: str
    kind: str
    count: int
    id: str | None = None
    detail: str = ""

    def __str__(self) -> str:
        """Return the warning as it is shown to the user."""
        if self.kind not in _OF_ROWS:
            return self.detail
        counts = {
            "some": f"{self.count:,} of the {self.input}",
            "rows": counted(self.count, "row"),
            "areas": counted(self.count, "municipality", "municipalities"),
        }
        return _OF_ROWS[self.kind].format(**vars(self), **counts) + "."


def that_matter(
    doubts: Iterable[CountedDoubt], aggregations: Collection[str], settings: Collection[str] = ()
) -> list[CountedDoubt]:
    """Return the input warnings that are relevant to runs with these methods of grouping stores.

    Warnings about the names of municipalities matter only if stores are merged by municipality.
    `settings` are the names of those that all the runs have. With a period or a future among them,
    the warning that those are added up does not matter.
    """
    is_merged = any(method in aggregations for method in _BY_MUNICIPALITY)
    return [
        doubt
        for doubt in doubts
        if (is_merged or doubt.kind not in (_WIDE_MUNICIPALITY, _SPLIT_PLACE))
        and _SETTLED_BY.get(doubt.kind) not in settings
    ]


def unused_sources(dataset: str, *, has_rate: bool) -> str:
    """Return a warning that the dataset's supply sources are ignored for lack of a rate flag.

    `has_rate` says that --inbound-rate is given, so that the missing flag is --rate.
    """
    missing = (
        "--rate" if has_rate else "--inbound-rate, the cost of freight from a source to a site"
    )
    return (
        f"Inbound freight is left out: the sources of '{dataset}' play no part without {missing}."
    )


def about_sources(run: RunRow, sources: int | None) -> list[str]:
    """Return a list with a warning if the dataset has supply sources but the run ignored them.

    `sources` is how many it has. Otherwise, and for a run without a plan, the list is empty.
    """
    has_rate = "inbound_rate" in run["settings"]
    are_used = "sources" in run["network_parts"] or (has_rate and run["is_priced"])
    if not sources or are_used or run["total_cost"] is None:
        return []
    return [unused_sources(run["dataset"], has_rate=has_rate)]


def spoiled_gaps(doubts: Iterable[CountedDoubt], aggregations: Collection[str]) -> dict[str, str]:
    """Return warnings, by aggregation method, that its measured loss may be unreliable.

    The methods that merge stores by municipality get one if `doubts` say that a municipality may be
    several towns of one name.
    """
    wide = next((doubt for doubt in doubts if doubt.kind == _WIDE_MUNICIPALITY), None)
    return {
        method: f"The loss by {method} is in doubt: {wide}"
        for method in _BY_MUNICIPALITY
        if wide and method in aggregations
    }


def statuses_in_words(statuses: Mapping[str, object]) -> list[str]:
    """Return a sentence on how many sites their `status` column requires or forbids, if any."""
    counts = Counter(statuses.values())
    fixed = [
        f"{counts[status]:,} of {len(statuses):,} sites are {status}"
        for status in ("required", "forbidden")
        if counts[status]
    ]
    freeing = "To free them, load the candidates with --column status=."
    return [f"By their status, {' and '.join(fixed)}. {freeing}"] if fixed else []


def overridden_statuses(statuses: Mapping[str, object], settings: Mapping[str, Any]) -> list[str]:
    """Return a sentence each for --forbid and --require if it overrides some sites' `status`.

    `statuses` maps each site's id to its status in the input, such as "required" or "forbidden".
    """
    return [
        f"--{rule} overrides the status of {in_prose(ids, 5)}, which is {status}."
        for rule, status in (("forbid", "required"), ("require", "forbidden"))
        if (ids := [id for id in settings.get(rule, ()) if statuses.get(id) == status])
    ]
