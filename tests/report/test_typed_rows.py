"""Each typed row of `findings` agrees with the columns that the database gives for it."""

from datetime import datetime
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import psycopg
import pytest

import fclocate
from fclocate.db.connection import connect
from fclocate.db.files import query_text
from fclocate.findings import rows
from fclocate.findings.joint import rows as joint_rows

# For each type: the view that it is a row of, if it is only one, and the queries that read it.
ORIGINS = {
    rows.RunRow: ("runs", ["get_runs"]),
    rows.ComparisonRow: ("comparisons", ["get_comparisons"]),
    rows.ComparedRunRow: (None, ["report_runs"]),
    rows.FrontierRunRow: (None, ["get_frontier_runs"]),
    rows.SavingRow: ("savings", ["get_savings"]),
    rows.BookFigures: ("savings", ["get_book_checks"]),
    rows.BookCheckRow: ("book_checks", ["get_book_checks"]),
    rows.MisfitRow: (None, ["get_misfits"]),
    rows.SiteRow: ("candidates", ["report_candidates"]),
    rows.OpenSiteRow: ("open_sites", ["get_open_sites"]),
    rows.ChangeFromTodayRow: ("changes_from_today", ["get_changes_from_today"]),
    rows.MovedStoreRow: (None, ["report_moved_stores"]),
    rows.InputRow: ("inputs", ["get_inputs"]),
    rows.LegRow: (None, ["report_legs", "report_inbound_legs", "report_todays_legs"]),
    rows.SiteChoiceRow: ("site_choices", ["get_site_choices"]),
    rows.SiteFrequencyRow: ("site_frequencies", ["get_site_frequencies"]),
    rows.SourceRow: ("sources", ["report_sources"]),
    rows.SourceUseRow: ("source_use", ["get_source_use"]),
    rows.InboundFlowRow: ("inbound_flows", ["get_inbound_flows"]),
    rows.LegSumRow: (None, ["get_leg_sums"]),
    rows.MunicipalityRow: ("municipalities", []),
    rows.MunicipalityDeltaRow: ("municipality_deltas", ["get_deltas"]),
    rows.MunicipalityChangeRow: ("municipality_changes", ["get_municipality_changes"]),
    rows.MunicipalitySavingRow: ("municipality_savings", ["get_municipality_savings"]),
    rows.GapByKRow: ("gaps_by_k", ["get_gaps_by_k", "report_gaps_by_k"]),
    rows.AlternativeRow: ("alternatives", ["get_alternatives"]),
    rows.PlanRegretRow: (None, ["get_plan_regrets"]),
    rows.ScaleRangeRow: ("scale_ranges", ["get_scale_ranges"]),
    rows.Co2PointRow: (None, ["get_co2_curves"]),
    rows.ShortageRow: (None, ["get_shortages"]),
    rows.SiteLossRow: ("site_losses", ["get_site_losses"]),
    joint_rows.CaseRow: (None, ["get_roadmap", "get_hedge"]),
    joint_rows.PeriodRow: ("roadmaps", ["get_roadmap"]),
    joint_rows.StepRow: ("roadmap_sites", ["get_roadmap_sites"]),
    joint_rows.FutureRow: ("hedges", ["get_hedge"]),
}
NO_ROWS = dict.fromkeys(
    ["dataset", "revision", "run_id", "run_ids", "from_run_id", "to_run_id", "most", "run", "lose"]
) | dict.fromkeys(["check_id", "roadmap_id", "hedge_id"])
PYTHON_TYPES = {
    "bool": bool,
    "int4": int,
    "int8": int,
    "float8": float,
    "text": str,
    "text[]": list,
    "float8[]": list,
    "jsonb": dict,
    "timestamptz": datetime,
}


def plain_type(hint):
    """The class of a field's values when they are not None."""
    if get_origin(hint) in (Union, UnionType):
        (hint,) = set(get_args(hint)) - {NoneType}
    return str if get_origin(hint) is Literal else get_origin(hint) or hint


def test_every_typed_row_is_checked():
    defined = [*vars(rows).values(), *vars(joint_rows).values()]
    assert set(filter(is_typeddict, defined)) == set(ORIGINS)


@pytest.mark.parametrize("row_type", ORIGINS, ids=lambda row_type: row_type.__name__)
def test_each_field_is_a_column_of_the_same_type(row_type):
    view, queries = ORIGINS[row_type]
    statements = [query_text(name) for name in queries]
    if view:
        statements.append(f"SELECT * FROM fclocate.{view} LIMIT 0")
    hints = get_type_hints(row_type)
    fields = {name: plain_type(hints[name]) for name in row_type.__required_keys__}
    with connect(None) as db:
        for statement in statements:
            described = psycopg.ClientCursor(db.connection).execute(statement, NO_ROWS).description
            columns = {column.name: PYTHON_TYPES.get(column.type_display) for column in described}
            assert {name: columns.get(name) for name in fields} == fields


def test_a_run_has_every_field_of_its_typed_row():
    assert rows.RunRow.__required_keys__ <= fclocate.Run.__annotations__.keys()


def test_a_row_that_lacks_a_column_is_refused_by_name():
    with pytest.raises(KeyError, match="A SiteRow lacks name"):
        rows.as_row(rows.SiteRow, {"candidate_id": "A"})
