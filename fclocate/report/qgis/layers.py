"""Lists the layers of a project, says where each reads its rows, and groups them in the legend."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import quote

from fclocate.report.qgis.cost_box import COST_LINES_LAYER, cost_box
from fclocate.report.qgis.styles import (
    RUN_VARIABLE,
    RUNS_LAYER,
    Styled,
    Subject,
    period_styles,
    styled_views,
)
from fclocate.report.qgis.symbols import element

LOGIN_SETTINGS = "dbname", "host", "port", "user", "sslmode"  # QGIS passes no others to libpq.
WORLD_FILE = "world.geojson"  # One polygon, which is in view wherever the map is.


class Layer(NamedTuple):
    """One layer of a QGIS project: its style, and where its features come from."""

    id: str  # QGIS ignores one of ten characters or fewer.
    styled: Styled
    provider: str
    source: str
    shape: str | None
    needs: str | None = None  # the id of a layer that must be loaded first


class Group(NamedTuple):
    """A group in the legend. If it `is_exclusive`, ticking one member unticks the others."""

    title: str
    members: Sequence["Layer | Group"]
    is_shown: bool = True
    is_exclusive: bool = False


class LiveViews(NamedTuple):
    """A dataset's views in PostGIS. `login` has libpq's settings, without a password."""

    login: Mapping[str, Any]
    dataset: str

    def source(self, view: str, shape: str | None, run_id: int | None) -> tuple[str, str]:
        """Return QGIS's provider and data source for a view's rows, of one run or of all."""

        def quoted(value: Any) -> str:
            """Quote and escape one value of a connection string."""
            return "'" + str(value).replace("\\", "\\\\").replace("'", "\\'") + "'"

        said = [f"{key}={quoted(self.login[key])}" for key in LOGIN_SETTINGS if key in self.login]
        said += ["key='ogc_fid' checkPrimaryKeyUnicity='0'"]
        table = f'table="fclocate"."{view}"'
        if run_id is not None:
            # QGIS opens a layer by reading one row without its filter. In a large view that can
            # take a second for each period, so a row of nulls comes first. The filter drops it.
            rows = f"SELECT (NULL::fclocate.{view}).* UNION ALL SELECT * FROM fclocate.{view}"
            table = f'table="({rows})"'
        said.append(f"srid=4326 type={shape} {table} (geom)" if shape else table)
        # Any character that could mean something to QGIS, XML or SQL is given as a Unicode escape.
        name = "".join(c if c.isalnum() or c in " _-" else f"\\+{ord(c):06X}" for c in self.dataset)
        said.append(f"sql=dataset = U&'{name}'")
        if run_id is not None:
            said.append(f"AND run_id = {run_id}")
        return "postgres", " ".join(said)


class PackagedViews(NamedTuple):
    """A dataset's views in the GeoPackage that also holds the project."""

    file_name: str

    def source(self, view: str, shape: str | None, run_id: int | None) -> tuple[str, str]:
        """Return QGIS's provider and data source for a view's rows, of one run or of all."""
        subset = "" if run_id is None else f"|subset=run_id = {run_id}"
        return "ogr", f"./{self.file_name}|layername={view}{subset}"


Views = LiveViews | PackagedViews


def legend(views: Views, subject: Subject, shapes: Mapping[str, str | None]) -> list[Layer | Group]:
    """Return the legend above the base map. `shapes` has each view's kind of geometry.

    With a roadmap, the chosen run and each period are groups, of which one is shown at a time.
    """

    def layer(styled: Styled, run_id: int | None = None) -> Layer:
        """Return the layer of a view, with the rows of one run or of all."""
        own_id = f"fclocate_{styled.view}" + ("" if run_id is None else f"_{run_id}")
        shape = shapes[styled.view]
        return Layer(own_id, styled, *views.source(styled.view, shape, run_id), shape)

    def box(own_id: str, run: str) -> Layer:
        """Return the layer that writes the costs of the run whose id is the expression `run`."""
        return Layer(own_id, cost_box(run), "ogr", f"attachment:{WORLD_FILE}", "MultiPolygon")

    drawn = [layer(styled) for styled in styled_views(subject)]
    chosen = [box("fclocate_cost_box", subject.chosen_run), *drawn, _chosen_cost_lines()]
    tables = [
        layer(Styled("runs", "Runs", []))._replace(id=RUNS_LAYER),
        layer(_all_cost_lines(subject))._replace(id=COST_LINES_LAYER),
    ]
    if not subject.periods:
        return [*chosen, *tables]
    styles = [*period_styles(subject), Styled("cost_lines", "Cost lines", [])]
    periods = [
        Group(
            f"Period {period['period']}",
            [
                box(f"fclocate_cost_box_{period['run_id']}", str(period["run_id"])),
                *(layer(styled, period["run_id"]) for styled in styles),
            ],
            is_shown=period["run_id"] == subject.run_id,
        )
        for period in subject.periods
    ]
    sources = [one for one in chosen if one.styled.view == "sources"]
    own = Group(
        f"The run in {RUN_VARIABLE}",
        [one for one in chosen if one not in sources],
        is_shown=not any(period.is_shown for period in periods),
    )
    title = f"Roadmap {subject.periods[0]['roadmap_id']}, or one run"
    steps = Group(title, [*periods, own], is_exclusive=True)
    return [*sources, steps, layer(Styled("roadmaps", "Roadmaps", [])), *tables]


def layers_in(members: Sequence[Layer | Group]) -> list[Layer]:
    """Return all the layers of a legend, however deep in its groups, from the top down."""
    return [
        layer
        for member in members
        for layer in (layers_in(member.members) if isinstance(member, Group) else [member])
    ]


def _all_cost_lines(subject: Subject) -> Styled:
    """Return the table of all cost lines, with a computed column that marks the chosen run's."""
    formula = f'if("run_id" = {subject.chosen_run}, 1, 0)'
    column = element("field", name="is_chosen", expression=formula, type=2, typeName="integer")
    return Styled("cost_lines", "Cost lines of all runs", [element("expressionfields", column)])


def _chosen_cost_lines() -> Layer:
    """Return the table of the chosen run's cost lines.

    It is a virtual layer, because the filter of an ordinary one cannot read a variable. Its own
    `var()` would not see the variable change, so it goes by the column `is_chosen`.
    """
    query = (
        f"SELECT run_id, line, amount, today_amount FROM {COST_LINES_LAYER} "
        "WHERE is_chosen = 1 ORDER BY ogc_fid"
    )
    source, styled = f"?query={quote(query)}&nogeometry", Styled("cost_lines", "Cost lines", [])
    return Layer("fclocate_chosen_cost_lines", styled, "virtual", source, None, COST_LINES_LAYER)
