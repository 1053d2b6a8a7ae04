"""Defines how QGIS draws each view. The project's variable `fclocate_run` chooses the run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from fclocate.findings.joint.rows import PeriodRow
from fclocate.findings.rows import ComparedRunRow, OpenSiteRow, not_null
from fclocate.report import colours
from fclocate.report.qgis.symbols import (
    INK,
    LegendEntry,
    labels,
    literal,
    mapping,
    renderer,
    symbol,
)

RUN_VARIABLE, RUNS_LAYER = "fclocate_run", "fclocate_runs"
_CLOSED, _OPENED = colours.CHANGE_COLOURS["closed"], colours.CHANGE_COLOURS["opened"]
_STEP_NAME = 'coalesce("name", "id")'  # of a row of `roadmap_sites`
_MANY_STORES = 20_000  # Their dots get smaller, and their lines would only be a blot.


@dataclass(frozen=True)
class Subject:
    """The facts of a dataset that its QGIS styles are built from: its runs, sites and size."""

    run_id: int  # that is shown until the variable says otherwise
    runs: Sequence[ComparedRunRow]
    sites: Sequence[OpenSiteRow]  # that this run opens
    stores: int
    demand: float
    periods: Sequence[PeriodRow] = ()  # of the roadmap to step through
    period_sites: Sequence[Mapping[str, Any]] = ()  # its rows of `roadmap_sites`

    @property
    def chosen_run(self) -> str:
        """A QGIS expression for the id of the run that the user chose."""
        return f"coalesce(to_int(@{RUN_VARIABLE}), {self.run_id})"


class Styled(NamedTuple):
    """The QGIS style of one view: its title in the legend, and its renderer and labels as XML."""

    view: str
    title: str
    parts: list[Element]
    is_shown: bool = True


def styled_views(subject: Subject) -> Iterator[Styled]:
    """Yield the style of each view that is drawn, from the top of the legend down."""
    run = subject.chosen_run
    palette = _palette([{site["candidate_id"]: site for site in subject.sites}])
    of_run, name = f'"run_id" = {run}', 'coalesce("name", "candidate_id")'
    square = _square("candidate_id", palette)
    sites = [
        renderer([LegendEntry("open site", "", square)], of_run),
        labels(name, 10, is_bold=True),
    ]
    yield Styled("open_sites", "Open sites", sites)
    closed_name = labels(f"if(\"change\" = 'closed', {name}, NULL)", 9, _CLOSED)
    yield Styled(
        "changes_from_today", "Changes from today", [renderer(_changes(), of_run), closed_name]
    )
    if subject.periods:
        rings = renderer(_changes(), of_run)
        closed_name = labels(f"if(\"change\" = 'closed', {_STEP_NAME}, NULL)", 9, _CLOSED)
        yield Styled("roadmap_sites", "Changes from the period before", [rings, closed_name])
    yield _sources()
    compared, aggregation = _compared(subject.runs, run)
    ring = symbol("marker", size=2.6, color="0,0,0,0", outline_color=INK, outline_width=0.25)
    clusters = renderer([LegendEntry("centre", "", ring)], f'"aggregation_id" = {aggregation}')
    yield Styled("clusters", "Clusters", [clusters], is_shown=False)
    yield Styled(
        "cost_to_serve", "Stores by their site", [renderer([_stores(subject, palette)], of_run)]
    )
    legs = renderer(_legs(subject, palette), of_run)
    yield Styled("flows", "Flows", [legs], is_shown=subject.stores <= _MANY_STORES)
    deltas = renderer(_deltas(), f'"run_id" = {compared}')
    yield Styled("municipality_deltas", "Change in cost by aggregating", [deltas])


def period_styles(subject: Subject) -> list[Styled]:
    """Return the styles for layers that each hold one period of the roadmap, from the top down.

    A site has the same colour in every period.
    """
    designs: dict[int, dict[str, Mapping[str, Any]]] = {}
    for site in subject.period_sites:
        if site["kind"] == "site" and site["change"] != "closed":
            designs.setdefault(site["run_id"], {})[site["id"]] = site
    palette = _palette(list(designs.values()))
    square = _square("id", palette)
    is_open_site = "\"kind\" = 'site' AND \"change\" <> 'closed'"
    marks = renderer([LegendEntry("open site", is_open_site, square), *_changes()], "")
    names = labels(f"if(\"kind\" = 'site', {_STEP_NAME}, NULL)", 10, is_bold=True)
    legs = renderer(_legs(subject, palette), "")
    return [
        Styled("roadmap_sites", "Sites", [marks, names]),
        Styled(
            "cost_to_serve", "Stores by their site", [renderer([_stores(subject, palette)], "")]
        ),
        Styled("flows", "Flows", [legs], is_shown=subject.stores <= _MANY_STORES),
    ]


def _square(column: str, palette: Mapping[str, str]) -> Element:
    """Return the symbol of an open site, in the colour of the id in `column`."""
    return symbol(
        "marker",
        {"fillColor": _colour_of(column, palette)},
        name="square",
        size=3.6,
        color=colours.SITE_COLOURS[0],
        outline_color=INK,
        outline_width=0.4,
    )


def _sources() -> Styled:
    """Return the style of the sources, which is the same in every run."""
    triangle = symbol("marker", name="triangle", size=4, color=INK, outline_color="white")
    marks = renderer([LegendEntry("source", "", triangle)], "")
    return Styled("sources", "Sources", [marks, labels('coalesce("name", "source_id")', 9)])


def _palette(designs: Sequence[Mapping[str, Mapping[str, Any]]]) -> dict[str, str]:
    """Return a colour for each site's id, such that neighbours in any one design differ.

    A design maps the ids of its open sites to rows that have `lon` and `lat`.
    """
    sites = {site_id: site for design in designs for site_id, site in design.items()}
    if not sites:
        return {}
    xy = np.array([[site["lon"] or 0.0, site["lat"] or 0.0] for site in sites.values()])
    numbers = {site_id: number for number, site_id in enumerate(sites)}
    members = [np.array([numbers[site_id] for site_id in design]) for design in designs]
    touching = np.concatenate([own[colours.neighbours(xy[own])] for own in members])
    return dict(zip(sites, colours.site_colours(xy, touching), strict=True))


def _colour_of(column: str, palette: Mapping[str, str]) -> str:
    """Return a QGIS expression for the colour of the site whose id is in `column`.

    A site that is not in the `palette` gets a hue made from its id.
    """
    known = mapping(palette)
    first, second = (f'ascii(substr(md5("{column}"), {place}, 1))' for place in (1, 2))
    hashed = f"color_hsl(({first} * 67 + {second} * 23) % 360, 65, 42)"
    direct = literal(colours.DIRECT_COLOUR)
    # Not `coalesce`, which would work out the hue for every store.
    own = f'if(map_exist({known}, "{column}"), map_get({known}, "{column}"), {hashed})'
    return f'if("{column}" IS NULL, {direct}, {own})'


def _compared(runs: Sequence[ComparedRunRow], run: str) -> tuple[str, str]:
    """Return two QGIS expressions: the id of the clustered run to draw, and of its clustering.

    `run` is an expression for the run that the user chose. If that is clustered, the ids are its
    own; otherwise they are those of the clustered run that loses most against it.
    """
    compared = sorted(
        (row for row in runs if row["gap_pct"] is not None), key=lambda r: not_null(r["gap_pct"])
    )
    shown = {row["baseline_run_id"]: row for row in compared}
    shown |= {row["run_id"]: row for row in runs if row["aggregation_id"]}

    def known(column: Literal["run_id", "aggregation_id"]) -> str:
        """Return a QGIS expression that looks up `column` of the clustered run to draw.

        The lookup is by the id of the run that the user chose.
        """
        pairs = {run_id: row[column] for run_id, row in shown.items()}
        return f"to_int(map_get({mapping(pairs)}, to_string({run})))"

    later = f"try(attribute(get_feature('{RUNS_LAYER}', 'run_id', {run}), 'aggregation_id'))"
    return f"coalesce({known('run_id')}, {run})", f"coalesce({known('aggregation_id')}, {later})"


def _changes() -> list[LegendEntry]:
    """Return the legend entries for the sites that are kept, resized, opened and closed."""

    def mark(change: str, shape: str, colour: str, size: float) -> LegendEntry:
        """Return the entry that draws one kind of change as an outlined marker."""
        drawn = symbol(
            "marker",
            name=shape,
            size=size,
            color="0,0,0,0",
            outline_color=colour,
            outline_width=0.7,
        )
        return LegendEntry(change, f'"change" = {literal(change)}', drawn)

    return [
        mark("kept", "circle", colours.DIRECT_COLOUR, 6.5),
        mark("resized", "square", colours.CHANGE_COLOURS["resized"], 6.5),
        mark("opened", "circle", _OPENED, 6.5),
        mark("closed", "cross2", _CLOSED, 4),
    ]


def _stores(subject: Subject, palette: Mapping[str, str]) -> LegendEntry:
    """Return the legend entry that draws each store in its site's colour, sized by its demand."""
    usual = 1.6 if subject.stores <= _MANY_STORES else 0.7
    mean = subject.demand / subject.stores or 1.0
    computed = {
        "fillColor": _colour_of("main_site", palette),
        "size": f'{usual} * clamp(0.5, sqrt("demand" / {mean!r}), 3)',
    }
    dot = symbol(
        "marker", computed, 0.85, size=usual, color=colours.SITE_COLOURS[0], outline_style="no"
    )
    return LegendEntry("store, sized by its demand", "", dot)


def _legs(subject: Subject, palette: Mapping[str, str]) -> list[LegendEntry]:
    """Return a legend entry, with its line style, for each kind of flow, such as source to site."""
    coloured = {"outlineColor": _colour_of("from_id", palette)}
    wide = {"outlineWidth": f'0.3 + 2.5 * sqrt("quantity" / {subject.demand or 1.0!r})'}
    drawn = {
        ("site", "store"): symbol("line", coloured, 0.35, line_width=0.15, line_color=INK),
        ("source", "site"): symbol("line", wide, 0.6, line_width=0.8, line_color=INK),
        ("site", "site"): symbol("line", wide, 0.7, line_width=0.8, line_color="#b35806"),
        ("source", "store"): symbol(
            "line", {}, 0.5, line_width=0.15, line_color=INK, line_style="dash"
        ),
    }
    return [
        LegendEntry(
            f"{start} to {end}", f"\"from_kind\" = '{start}' AND \"to_kind\" = '{end}'", line
        )
        for (start, end), line in drawn.items()
    ]


def _deltas() -> list[LegendEntry]:
    """Return a legend entry for each class of a municipality's change in cost.

    As in the report, a cost that rose from zero is in the top class.
    """
    percent, steps = 'coalesce("delta_pct", 1e29)', pairwise([-1e30, *colours.DELTA_STEPS, 1e30])
    has_changed = 'abs("delta") > 1e-9 * "baseline_cost"'
    return [
        LegendEntry(
            label,
            f"{has_changed} AND {percent} >= {low} AND {percent} < {high}",
            symbol("fill", color=colour, outline_color="#8a8a8a", outline_width=0.1),
        )
        for label, colour, (low, high) in zip(
            colours.delta_labels(), colours.DELTA_COLOURS, steps, strict=True
        )
    ]
