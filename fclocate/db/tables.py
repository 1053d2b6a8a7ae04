"""Defines the database's tables. Migrations create them, and a test checks that both agree.

Rows of an input are numbered from 0 in file order (`store`, `site`, `area`), and the solver's
arrays use the same numbers. Tables that grow with the stores or the municipalities' results have no
foreign keys, which would cost more than the COPY that fills them; `delete_runs_and_revisions.sql`
clears them.

What is known of every store is kept in blocks of arrays: see sql/functions/blocks.sql.
"""

from typing import Any

from geoalchemy2 import Geometry
from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

metadata = MetaData(schema="fclocate_data")


def _table(name: str, *parts: Any, comment: str | None = None) -> None:
    """Define a table of the schema `fclocate_data` from these columns, constraints and indexes."""
    Table(name, metadata, *parts, comment=comment)


def _serial(name: str) -> Column[int]:
    """Return an auto-incrementing integer primary key column."""
    return Column(name, Integer, Identity(), primary_key=True)


def _key(*names: str) -> list[Column[int]]:
    """Return an integer primary key column for each name, without auto-increment."""
    return [Column(name, Integer, primary_key=True, autoincrement=False) for name in names]


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    """Return NOT NULL columns of one type, with these names."""
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    """Return nullable columns of one type, with these names."""
    return [Column(name, kind) for name in names]


def _link(name: str, target: str, *, nullable: bool = False, key: bool = False) -> Column[int]:
    """Return a foreign key column to `target`. Deleting the target's row deletes this one too."""
    reference = ForeignKey(target, ondelete="CASCADE")
    return Column(name, Integer, reference, nullable=nullable, primary_key=key)


def _geom(shape: str) -> Column[Any]:
    """Return a column `geom` of this shape, in longitude and latitude, without an index."""
    return Column("geom", Geometry(shape, srid=4326, spatial_index=False))


def _created(name: str = "created_at") -> Column[Any]:
    """Return a timestamp column that defaults to the time of the insert."""
    return Column(name, DateTime(timezone=True), nullable=False, server_default=func.now())


_table(
    "datasets",
    _serial("dataset_id"),
    Column("name", Text, nullable=False, unique=True),
    _created(),
)
_table(
    "inputs",
    _serial("input_id"),
    _link("dataset_id", "datasets.dataset_id"),
    *_required(Text, "kind", "content_hash", "source"),
    *_required(Integer, "row_count"),
    *_required(Boolean, "has_positions"),
    Column("headers", JSONB, comment="The header that each role had in the file."),
    _created(),
    Column(
        "may_turn",
        Boolean,
        nullable=False,
        server_default=text("false"),
        comment="Of pairs: whether ids loaded later may show that they run the other way.",
    ),
    Column("proposal", JSONB, comment="Of proposed candidates: how, and for what stores."),
    Column(
        "may_lack_pairs",
        Boolean,
        nullable=False,
        server_default=text("false"),
        comment="Of distances: whether nobody has said that the missing ones are forbidden.",
    ),
    # Stores with a loaded demand are an input of their own, made of these two.
    _link("own_stores_input", "inputs.input_id", nullable=True),
    _link("demand_input", "inputs.input_id", nullable=True),
    Column("routed", Text, comment="Of distances from OSRM: a digest of the map and the points."),
    Column(
        "profile",
        Text,
        comment="Of distances from a map: the name or the path of the routing profile.",
    ),
    UniqueConstraint("dataset_id", "kind", "content_hash"),
)
_table(
    "stores",
    *_key("input_id", "store"),
    *_required(Double, "demand"),
    *_required(Text, "store_id"),
    *_optional(Text, "name", "municipality", "state"),
    _geom("POINT"),
    Column("attributes", JSONB),
    Column("current_site", Text),
    Column("max_km", Double, comment="Infinity or null for no limit."),
    Column("shipments", Double, comment="The number of its deliveries; 0 or null if unknown."),
    # A B-tree would make a load take half as long again. Each filter is sized for two full pages;
    # with more, the planner would also read the input's whole primary key to narrow them down.
    Index(
        "stores_by_id",
        "input_id",
        "store_id",
        postgresql_using="brin",
        postgresql_ops={
            "store_id": "text_bloom_ops(n_distinct_per_range=180, false_positive_rate=0.001)"
        },
        postgresql_with={"pages_per_range": 2},
    ),
)
_table(
    "current_flows",
    *_key("input_id", "number"),
    *_required(Integer, "store"),
    *_required(Double, "share"),
    *_required(Text, "current_site"),
    comment="Every share of the stores that several sites serve today.",
)
_table(
    "demands",
    *_key("input_id", "number"),
    *_required(Double, "demand"),
    *_required(Text, "store_id"),
    comment="Summed order lines. They name ids, so they outlast a reload of the stores.",
)
_table(
    "product_shares",
    *_key("input_id", "number"),
    *_required(Double, "share"),
    *_required(Text, "store_id", "product"),
    comment="Each product's part of a store's loaded demand.",
)
_table(
    "case_labels",
    *_key("input_id", "number"),
    *_required(Text, "kind"),
    *_required(Integer, "place"),
    *_required(Text, "name"),
    Column("probability", Double),
    UniqueConstraint("input_id", "kind", "place"),
    comment="The name of each period, future and product of case_blocks, by its place there.",
)
_table(
    "case_blocks",
    *_key("input_id", "period", "future", "first_number"),
    *_required(ARRAY(Integer), "demand_row", "product"),
    *_required(ARRAY(Double), "demand"),
    comment="Up to 64 amounts of one period and future. demand_row is a number of demands, and -1 "
    "is no period, future or product.",
)
_table(
    "candidates",
    _link("input_id", "inputs.input_id", key=True),
    *_key("site"),
    *_required(Text, "candidate_id"),
    *_optional(Text, "name", "status"),
    *_optional(Double, "fixed_cost", "capacity", "min_throughput", "handling"),
    _geom("POINT"),
    Column("attributes", JSONB),
    Column("region", Text),
    Column("existing", Boolean),
    *_optional(Double, "opening_cost", "closing_cost"),
    Column("near_city", Text),
    Column("near_city_km", Double),
    Column("current_size", Text),
    Column("co2", Double),
)
_table(
    "sources",
    _link("input_id", "inputs.input_id", key=True),
    *_key("source"),
    *_required(Text, "source_id"),
    Column("name", Text),
    *_optional(Double, "unit_cost", "share"),
    _geom("POINT"),
    Column("attributes", JSONB),
    Column("product", Text),
    *_optional(Double, "supply", "fixed_cost", "co2"),
    comment="A source with a row for each product goes by the number of its first.",
)
_table(
    "sizes",
    _link("input_id", "inputs.input_id", key=True),
    *_key("number"),
    *_required(Text, "size"),
    Column("candidate_id", Text),
    *_required(Double, "fixed_cost"),
    *_optional(Double, "capacity", "min_throughput", "handling"),
)
_table(
    "lanes",
    _link("input_id", "inputs.input_id", key=True),
    *_key("number"),
    *_required(Text, "from_kind", "from_id", "to_kind", "to_id"),
    Column("product", Text),
    *_optional(Double, "cost", "distance_km"),
)
_table(
    "rates",
    _link("input_id", "inputs.input_id", key=True),
    *_key("number"),
    *_optional(Text, "leg", "product", "mode"),
    *_optional(Double, "above", "up_to", "min_size", "max_size", "shipment_size"),
    *_optional(Double, "rate", "unit_cost", "shipment_cost", "shipment_rate", "min_charge"),
    Column("in_km", Text, comment="The columns that are in km whatever the scenario's unit."),
    Column("co2", Double),
)
_table(
    "billed_lanes",
    *_key("input_id", "number"),
    *_required(Text, "leg", "from_id", "to_id"),
    Column("store", Integer),
    Column("product", Text),
    *_required(Double, "quantity", "shipments", "costed_quantity", "cost"),
    *_required(Double, "measured_quantity", "demand_km"),
    comment="The sums of the shipments that made an input of stores. The cost and the demand_km "
    "are those of the lines that have a cost, or a distance.",
)
_table(
    "billed_shipments",
    *_key("input_id", "number"),
    *_required(Integer, "shipment", "lane", "file_row"),
    Column("file", Text, comment="Null if the load had one file."),
    *_required(Double, "shipments", "quantity"),
    *_optional(Double, "cost", "distance_km"),
    comment="Each product of a shipment that has a cost or a distance, with its first line.",
)
_table(
    "boundaries",
    _link("input_id", "inputs.input_id", key=True),
    *_key("area"),
    *_required(Text, "code"),
    *_optional(Text, "name", "state"),
    *_required(Boolean, "repaired"),
    _geom("MULTIPOLYGON"),
    Column("attributes", JSONB),
    Index("boundaries_geom", "geom", postgresql_using="gist"),
)
_table(
    "pairs",
    *_key("input_id", "pair"),
    *_required(Double, "measure"),
    *_required(Text, "store_id", "candidate_id"),
    Column("minutes", Double),
    comment="Loaded unit costs or km. They name ids, so they outlast a reload of the stores.",
)
_table(
    "road_ends",
    *_key("input_id", "number"),
    *_required(Text, "kind", "id"),
    *_required(Double, "lat", "lon"),
    *_required(Integer, "origin", "destination"),
    comment="The stores, sites and sources that were routed, with their row and column, or -1.",
)
_table(
    "road_cells",
    *_key("input_id", "number"),
    *_required(LargeBinary, "cells"),
    comment="The matrix of the routes, row after row, in pieces: see network/roads.py.",
)
_table(
    "rejected_rows",
    _link("input_id", "inputs.input_id", key=True),
    *_key("number"),
    *_required(Integer, "file_row"),
    *_required(Text, "file", "reason"),
    *_required(JSONB, "cells"),
)
_table(
    "input_doubts",
    _link("input_id", "inputs.input_id", key=True),
    *_key("number"),
    Column("record", Integer),
    *_required(Text, "kind", "detail"),
    Column("role", Text, comment="What it is about, if it goes when that is replaced."),
    comment="Found while reading an input. A doubt of the whole file has no record.",
)
_table(
    "placements",
    _serial("placement_id"),
    _link("stores_input", "inputs.input_id", nullable=True),
    _link("boundaries_input", "inputs.input_id", nullable=True),
    comment="One sorting of stores into municipalities: by polygon, or else by their own column.",
)
_table(
    "areas",
    _link("placement_id", "placements.placement_id", key=True),
    *_key("area"),
    *_required(Text, "code"),
    *_optional(Text, "name", "state"),
    *_required(Integer, "stores"),
    *_required(Double, "demand"),
    Index("areas_by_code", "code", postgresql_using="hash"),
)
_table(
    "area_blocks",
    *_key("placement_id", "block"),
    *_required(ARRAY(Integer), "area"),
    *_required(ARRAY(Boolean), "is_nearest"),
    *_optional(ARRAY(Integer), "naming_another"),
    Index("area_blocks_by_area", "area", postgresql_using="gin"),
    comment="Area -1 is no municipality. naming_another lists stores by their numbers.",
)
_table(
    "revisions",
    _serial("revision_id"),
    _link("dataset_id", "datasets.dataset_id"),
    *_required(Integer, "revision"),
    *_required(Boolean, "is_current"),
    _link("stores_input", "inputs.input_id", nullable=True),
    _link("candidates_input", "inputs.input_id", nullable=True),
    _link("boundaries_input", "inputs.input_id", nullable=True),
    _link("pairs_input", "inputs.input_id", nullable=True),
    _link("placement_id", "placements.placement_id", nullable=True),
    Column("levels", JSONB, nullable=False, comment="The input of each further boundary level."),
    _created(),
    _link("sources_input", "inputs.input_id", nullable=True),
    _link("sizes_input", "inputs.input_id", nullable=True),
    _link("lanes_input", "inputs.input_id", nullable=True),
    # Up to release 0.3.0, costs were kept in pairs_input.
    _link("costs_input", "inputs.input_id", nullable=True),
    _link("rates_input", "inputs.input_id", nullable=True),
    UniqueConstraint("dataset_id", "revision"),
    Index("one_current_revision", "dataset_id", unique=True, postgresql_where=text("is_current")),
)
_table(
    "current_sites",
    _link("revision_id", "revisions.revision_id", key=True),
    *_key("number"),
    *_required(Text, "current_site"),
    *_required(Integer, "stores"),
    Column("site", Integer),
    comment="Each current_site that the stores name, with its candidate if there is one.",
)
_table(
    "existing_sites",
    _link("revision_id", "revisions.revision_id", key=True),
    *_key("site"),
)
_table(
    "revision_doubts",
    _link("revision_id", "revisions.revision_id", key=True),
    *_key("number"),
    _link("input_id", "inputs.input_id"),
    Column("record", Integer),
    *_required(Text, "kind", "detail"),
    comment="Found by holding the inputs of a revision against each other.",
)
_table(
    "aggregations",
    _serial("aggregation_id"),
    _link("revision_id", "revisions.revision_id"),
    *_required(Text, "method"),
    *_required(JSONB, "settings"),
    *_required(Integer, "k"),
    _link("boundaries_input", "inputs.input_id", nullable=True),
    UniqueConstraint("revision_id", "method", "settings"),
)
_table(
    "clusters",
    _link("aggregation_id", "aggregations.aggregation_id", key=True),
    *_key("cluster"),
    Column("name", Text),
    *_required(Integer, "stores"),
    *_required(Double, "demand"),
    *_optional(Double, "radius_km", "demand_km"),
    _geom("POINT"),
)
_table(
    "cluster_blocks",
    *_key("aggregation_id", "block"),
    *_required(ARRAY(Integer), "cluster"),
)
_table(
    "plans",
    _serial("plan_id"),
    _link("revision_id", "revisions.revision_id"),
    *_required(Text, "fingerprint"),
    *_required(JSONB, "violations"),
    Column("unmet_demand", Double, nullable=False, server_default=text("0")),
    Column("other_cost", Double, nullable=False, server_default=text("0")),
    Column("co2_kg", Double),
    Column("is_co2_partial", Boolean),
    UniqueConstraint("revision_id", "fingerprint"),
    comment="Who serves whom. Runs that open the same sites under one scenario share a plan.",
)
_table(
    "plan_costs",
    _link("plan_id", "plans.plan_id", key=True),
    Column("line", Text, primary_key=True),
    *_required(Double, "amount"),
    *_required(Boolean, "is_scaled"),
    comment="The lines of a plan's cost that are not zero, before a run scales the fixed ones.",
)
_table(
    "plan_sites",
    _link("plan_id", "plans.plan_id", key=True),
    *_key("site"),
    *_required(Integer, "stores"),
    *_required(Double, "demand", "transport_cost"),
    *_optional(Double, "demand_km", "longest_km", "covered_demand"),
    *_required(Double, "unscaled_fixed_cost", "change_cost"),
    Column("size", Integer),
    Column("throughput", Double),
    *_optional(Double, "demand_minutes", "longest_minutes", "stock_cost", "co2_kg"),
    comment="The fixed and change costs are those that its stores bear, with their share of what "
    "lies upstream and of all closings. A site below 0 is a source that ships direct.",
)
_table(
    "plan_bands",
    _link("plan_id", "plans.plan_id", key=True),
    *_key("band"),
    *_required(Integer, "stores"),
    *_required(Double, "from_km", "demand", "transport_cost"),
    Column("to_km", Double),
    comment="The flows by distance, summed when a plan is stored.",
)
_table(
    "plan_inbound",
    _link("plan_id", "plans.plan_id", key=True),
    *_key("site", "source"),
    *_required(Double, "quantity"),
    Column("distance_km", Double),
    *_required(Double, "cost"),
)
_table(
    "plan_legs",
    *_key("plan_id", "number"),
    Column("product", Text),
    *_required(Text, "from_kind", "to_kind"),
    *_required(Integer, "from_place", "to_place"),
    *_required(Double, "quantity", "cost"),
    Column("distance_km", Double),
    Column("mode", Text),
    Column("co2_kg", Double),
    comment="Every leg of a plan, unless they follow from its flows: see the view all_legs.",
)
_table(
    "plan_sources",
    _link("plan_id", "plans.plan_id", key=True),
    *_key("source"),
    *_required(Double, "quantity", "unscaled_fixed_cost"),
    *_optional(Double, "unit_saving", "co2_kg"),
    comment="What each row of the sources does in a plan.",
)
_table(
    "plan_changes",
    _link("plan_id", "plans.plan_id", key=True),
    *_key("site"),
    *_required(Boolean, "opens"),
    *_required(Double, "cost"),
    comment="The sites that a plan opens or closes, if any exist or an opening has a price.",
)
_table(
    "checks",
    _serial("check_id"),
    _link("revision_id", "revisions.revision_id"),
    *_required(JSONB, "settings"),
    Column("calibrated_at", DateTime(timezone=True)),
    comment="A revision's books, set against the model of some prices of freight.",
)
_table(
    "book_checks",
    _link("check_id", "checks.check_id", key=True),
    *_key("number"),
    *_required(Text, "grouped_by"),
    Column("name", Text),
    *_optional(Double, "from_km", "to_km"),
    *_required(Integer, "lanes"),
    *_required(Double, "quantity", "compared_pct", "measured_pct"),
    *_optional(Double, "billed_cost", "modelled_cost", "unmodelled_cost"),
    *_optional(Double, "billed_mean_km", "modelled_mean_km", "lane_gap_pct"),
    comment="Sums of the billed lanes, beside what the model makes of them.",
)
_table(
    "lane_checks",
    _link("check_id", "checks.check_id", key=True),
    *_key("number"),
    *_optional(Double, "modelled_cost", "modelled_km"),
    Column("misfit", Text),
    *_optional(Integer, "misfit_lines", "worst_shipment"),
    *_optional(Double, "worst_modelled_cost", "stake"),
    comment="Each billed lane in the model of a calibration, with its shipments that do not fit.",
)
_table(
    "todays",
    _serial("today_id"),
    _link("revision_id", "revisions.revision_id"),
    *_required(JSONB, "settings"),
    _link("plan_id", "plans.plan_id"),
    _link("reassigned_plan_id", "plans.plan_id"),
    *_required(Double, "unscaled_fixed_cost", "transport_cost", "reassigned_transport_cost"),
    *_required(Boolean, "is_proven"),
    Column("stopped_by", Text),
    Column("reassigned_fixed_cost", Double, comment="Unscaled; null if it is the same."),
    Column("stated_sites", Integer, comment="How many sites get their goods as the books say."),
    _link("check_id", "checks.check_id", nullable=True),
    *_optional(Double, "book_gap", "unbooked_freight", "unchecked_freight"),
    comment="The existing sites in a scenario: as they serve the stores and as they best could.",
)
_table(
    "flow_blocks",
    *_key("plan_id", "block"),
    *_required(ARRAY(Integer), "site"),
    *_required(ARRAY(Double), "quantity", "transport_cost"),
    *_optional(ARRAY(Double), "distance_km"),
    *_optional(ARRAY(Integer), "flow"),
    *_optional(ARRAY(Double), "minutes", "other_cost"),
    comment="The main flow of each store. Without flow, that has the number of its store.",
)
_table(
    "split_flows",
    *_key("plan_id", "store", "site"),
    *_required(Integer, "flow"),
    *_required(Double, "quantity", "transport_cost"),
    Column("distance_km", Double),
    *_required(Boolean, "is_main"),
    *_optional(Double, "minutes", "other_cost"),
    comment="Every flow of the stores that several sites serve. The main one is in its block too.",
)
_table(
    "plan_deltas",
    *_key("plan_id", "baseline_plan_id", "area"),
    *_required(Integer, "stores", "misallocated_stores"),
    *_required(Double, "baseline_cost", "cost"),
    comment="Summed when a run is stored, so that the views need not. Area -1 is no municipality.",
)
_table(
    "runs",
    _serial("run_id"),
    _link("revision_id", "revisions.revision_id"),
    _link("aggregation_id", "aggregations.aggregation_id", nullable=True),
    _link("plan_id", "plans.plan_id", nullable=True),
    *_required(Text, "kind", "scenario", "solver", "formulation", "status"),
    *_required(JSONB, "settings"),
    *_required(Double, "fixed_cost_scale", "mip_gap", "solve_seconds"),
    *_optional(Double, "fixed_cost", "transport_cost", "model_cost", "lower_bound"),
    *_optional(Double, "error_a", "error_b", "error_c", "loss_bound"),
    *_required(Integer, "demand_points"),
    *_required(
        BigInteger, "model_rows", "model_columns", "model_nonzeros", "nodes", "simplex_iterations"
    ),
    _created(),
    Column("is_cost_proven", Boolean),
    Column("cause", Text),
    Column("is_priced", Boolean, nullable=False, server_default=text("true")),
    Column("objective_bound", Double),
    Column("is_tie_proven", Boolean),
    _link("today_id", "todays.today_id", nullable=True),
    Column("is_today", Boolean, nullable=False, server_default=text("false")),
    _created("asked_at"),
    Column("given_design", JSONB, comment="Of a given network: its ids, as they were asked for."),
    Column("is_design_given", Boolean),
    CheckConstraint("status IN ('optimal', 'feasible', 'infeasible', 'stranded')"),
    Index("runs_by_instance", "revision_id", "fixed_cost_scale"),
    Index("runs_by_scenario", "scenario", postgresql_using="hash"),  # a name may be long
    Index("runs_by_settings", "settings", postgresql_using="hash"),
)
_table(
    "densities",
    _link("revision_id", "revisions.revision_id", key=True),
    *_required(Double, "eps_km"),
    *_required(Boolean, "is_automatic"),
    *_required(Integer, "clusters", "clustered_stores"),
    comment="DBSCAN on a revision's stores. Another Eps replaces it.",
)
_table(
    "density_curve",
    _link("revision_id", "densities.revision_id", key=True),
    *_key("rank"),
    *_required(Double, "km"),
)
_table(
    "density_blocks",
    *_key("revision_id", "block"),
    *_required(ARRAY(Integer), "cluster"),
    comment="Cluster -1 is what DBSCAN calls noise.",
)
_table(
    "density_classes",
    _link("revision_id", "densities.revision_id", key=True),
    *_key("area"),
    *_required(Text, "density_class"),
)
_table(
    "alternatives",
    _link("run_id", "runs.run_id", key=True),
    _link("best_run_id", "runs.run_id"),
    *_required(Integer, "rank"),
    *_required(Boolean, "is_ranking_proven"),
)
_table(
    "forced_sites",
    _link("run_id", "runs.run_id", key=True),
    *_key("site"),
    *_required(Boolean, "is_open"),
    *_required(Text, "status"),
    *_optional(Double, "total_cost", "lower_bound"),
    comment="The best plan with one site set the other way than in the run.",
)
_table(
    "scale_ranges",
    _link("run_id", "runs.run_id", key=True),
    *_required(Double, "from_scale", "to_scale"),
    *_required(Boolean, "is_proven"),
)
_table("frontier_runs", _link("run_id", "runs.run_id", key=True))
_table(
    "compared_runs",
    _serial("pair_id"),
    _link("from_run_id", "runs.run_id"),
    _link("to_run_id", "runs.run_id"),
    UniqueConstraint("from_run_id", "to_run_id"),
)
_table(
    "route_batches",
    _link("dataset_id", "datasets.dataset_id", key=True),
    Column("request", Text, primary_key=True),
    *_required(LargeBinary, "answer"),
    _created(),
    comment="Answers of a routing server, kept until their load completes so that it can resume.",
)
_table(
    "regrets",
    _link("run_id", "runs.run_id", key=True),
    _link("scenario_run_id", "runs.run_id", key=True),
    Column("total_cost", Double),
    *_required(Boolean, "is_own", "is_proven"),
    Column(
        "unsolved",
        Integer,
        nullable=False,
        server_default=text("0"),
        comment="How many of the study's scenarios have no run, since the time ran out.",
    ),
    comment="One run's network under another run's scenario; no cost unless it kept the rules.",
)
_table(
    "site_losses",
    _serial("loss_id"),
    _link("run_id", "runs.run_id"),
    *_required(ARRAY(Text), "lost_ids", "lost_names", "taken_over_by", "taker_names"),
    *_required(ARRAY(Double), "taken_over"),
    *_required(Double, "total_cost", "transport_cost", "unmet_demand"),
    *_required(Double, "intact_cost", "intact_unmet_demand"),
    *_optional(Double, "mean_distance_km", "longest_distance_km", "covered_pct"),
    *_required(Boolean, "is_proven"),
    Index("site_losses_by_run", "run_id"),
)
_table(
    "joints",
    _serial("joint_id"),
    _link("revision_id", "revisions.revision_id"),
    _link("aggregation_id", "aggregations.aggregation_id", nullable=True),
    *_required(Text, "kind", "scenario", "question", "solver", "formulation", "status"),
    *_required(JSONB, "terms"),
    *_required(Double, "mip_gap", "model_value", "lower_bound", "solve_seconds"),
    *_required(Boolean, "is_complete", "is_rival_proven"),
    Column("rival_status", Text),
    Column("rival_sites", ARRAY(Text)),
    _created("asked_at"),
    comment="A roadmap or a hedge. Its rival is the best single design, or that for mean demand.",
)
_table(
    "joint_cases",
    _link("run_id", "runs.run_id", key=True),
    _link("joint_id", "joints.joint_id"),
    *_required(Integer, "number"),
    *_required(Text, "name"),
    *_required(Double, "weight"),
    *_optional(Double, "rival_cost", "other_cost"),
    *_optional(Boolean, "rival_keeps_rules", "other_keeps_rules", "is_other_proven"),
    *_required(ARRAY(Text), "rival_violations", "other_violations"),
    UniqueConstraint("joint_id", "number"),
    comment="A period or a future. The other design is today's, or the future's own.",
)
_table(
    "roadmap_steps",
    _link("run_id", "runs.run_id", key=True),
    Column("kind", Text, primary_key=True),
    *_key("place"),
    *_required(Text, "change"),
    *_optional(Text, "size", "previous_size"),
    comment="Each site or paid source that is open in a period or in the one before.",
)
