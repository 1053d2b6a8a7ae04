"""The one description of each kind of input: its words, columns, reader and storage.

The commands, the loader, revisions, deleting and the reference pages all read `KINDS`. The
commands' help needs it too, so it imports no heavy library, and gives readers and writers by their
names.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, Literal, TypeAlias

from fclocate.inputs.chain.fields import Field

KindName: TypeAlias = Literal[
    "stores",
    "demand",
    "shipments",
    "candidates",
    "sources",
    "sizes",
    "lanes",
    "rates",
    "municipalities",
    "distances",
    "costs",
    "instance",
]


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of input, such as stores or lanes, which `fclocate load NAME` puts in a dataset.

    name: the word after `load` and `unload`. The public function is `load_NAME`.
    help: the command's help.
    example: the arguments in the command's example.
    fields: its columns. The default reader checks a file by these alone.
    refers_to: the kinds that its rows name, besides those that its `fields` refer to.
    in_any_order: whether it may be loaded before the kinds that it refers to.
    slot: the column of `revisions` that holds its current input. None for a file that is stored as
        inputs of other kinds.
    tables: the tables that hold its rows, the main one first.
    reader: the function that checks its files, as "module:name" within `datasets`.
    writer: the function that stores its checked rows, in the same form.
    unloads: the kinds that `unload` takes away, if they are not just this one.
    row_noun: what one of its rows is called when they are counted.
    loaded_as: what a load says that it loaded, with {stores} for the count; by default, its rows.
    note_on_replacing: what a load says when it replaces an earlier input of this kind.
    """

    name: KindName
    help: str
    example: str
    fields: tuple[Field, ...] = ()
    refers_to: tuple[str, ...] = ()
    in_any_order: bool = False
    slot: str | None = None
    tables: tuple[str, ...] = ()
    reader: str = "readers:read_fields"
    writer: str = "writers:copy_rows"
    unloads: tuple[str, ...] = ()
    row_noun: str = "row"
    loaded_as: str | None = None
    note_on_replacing: str | None = None

    @property
    def referents(self) -> tuple[str, ...]:
        """The names of the kinds of input whose ids this kind's rows refer to, without repeats."""
        of_fields = [field.refers_to for field in self.fields if field.refers_to]
        return tuple(dict.fromkeys([*self.refers_to, *of_fields]))


def function_named(name: str) -> Callable[..., Any]:
    """Import and return the function given as "module:name" within `fclocate.datasets`."""
    function: Callable[..., Any] = resolve_name(f"fclocate.datasets.{name}")
    return function


_POSITION = (
    Field("lat", "the latitude, unless the position is given otherwise", "number", required=True),
    Field("lon", "the longitude, likewise", "number", required=True),
)
_ID = Field("id", "its id; by default, the number of its row")
_NAME = Field("name", "its name")
_SITE_AMOUNTS = (
    Field("capacity", "the most that the site ships", "amount", if_empty="no limit"),
    Field("min_throughput", "the least that the site ships if open", "amount", if_empty="none"),
    Field("handling", "the site's cost for each unit that it ships", "amount", if_empty="none"),
)
_PAIR = (
    Field("store_id", "the store", required=True, refers_to="stores"),
    Field("candidate_id", "the site", required=True, refers_to="candidates"),
)

_ALL = (
    Kind(
        name="stores",
        help="Load stores: id, lat, lon, demand, and optionally name, municipality, state, "
        "current_site.",
        example="brazil stores.xlsx --column demand=vol_2025",
        fields=(
            _ID,
            *_POSITION,
            Field("demand", "the units that it needs", "amount"),
            _NAME,
            Field("municipality", "the code or name of its municipality"),
            Field("state", "its state or province"),
            Field("current_site", "the site that serves it today", refers_to="candidates"),
            Field("max_km", "the farthest that it may be served from", "amount"),
            Field("shipments", "the number of deliveries that bring its demand", "amount"),
        ),
        in_any_order=True,
        # This slot and the demand's are columns of the input that joins the two: see demand.py.
        slot="own_stores_input",
        tables=("stores", "current_flows", "billed_lanes", "billed_shipments"),
        reader="readers:read_stores",
        writer="writers:write_stores",
        unloads=("stores", "demand"),
    ),
    Kind(
        name="demand",
        help="Sum order lines (store_id, demand, optionally product, period, future), in place of "
        "the stores' own demand.",
        example="shop orders.csv --where year=2025",
        fields=(
            Field("store_id", "the store that ordered", required=True, refers_to="stores"),
            Field("demand", "the units ordered; a return is negative", "number"),
            Field("product", "the product ordered"),
            Field("period", "the period that the line is for, such as a year"),
            Field("future", "the name of the possible future that the line is for"),
            Field("probability", "that of the future, such as 0.25 or 25%; by default, equal"),
        ),
        slot="demand_input",
        tables=("demands", "product_shares", "case_labels", "case_blocks"),
        reader="readers:read_order_lines",
        writer="writers:write_demand",
        loaded_as="the demand of {stores}",
    ),
    Kind(
        name="shipments",
        help="Make stores, existing sites and today's flows of lines with origin, destination and "
        "quantity, and keep any cost, distance and product.",
        example="shop shipments.csv --places US.txt",
        unloads=("stores", "demand"),
        loaded_as="shipments to {stores}",
    ),
    Kind(
        name="candidates",
        help="Load candidate sites: id, lat, lon, and optionally name, fixed_cost, existing and "
        "more.",
        example="brazil sites.csv --fixed-cost 9000",
        fields=(
            _ID,
            *_POSITION,
            Field("fixed_cost", "the cost of having the site open", "amount"),
            _NAME,
            *_SITE_AMOUNTS,
            Field("status", "required, forbidden or optional"),
            Field("existing", "whether the site exists today"),
            Field("opening_cost", "the cost of opening the site if it is new", "amount"),
            Field("closing_cost", "the cost of closing the site if it exists", "amount"),
            Field("current_size", "the name of the size that the site has today"),
            Field("co2", "the kg of CO2 that the site emits if it is open", "amount"),
        ),
        slot="candidates_input",
        tables=("candidates",),
        reader="readers:read_candidates",
        writer="writers:stage_and_insert",
    ),
    Kind(
        name="sources",
        help="Load plants and ports: id, lat, lon, and optionally unit_cost, supply, product and "
        "more.",
        example="brazil plants.csv",
        fields=(
            _ID,
            *_POSITION,
            Field("unit_cost", "the cost of one unit at the source", "amount"),
            Field("share", "the source's share in the supply of every site", "amount"),
            _NAME,
            Field("product", "the product that this row is about", refers_to="demand"),
            Field("fixed_cost", "what the source costs if it ships at all", "amount"),
            Field("supply", "the most that the source ships", "amount"),
            Field("co2", "the kg of CO2 for each unit that the source ships", "amount"),
        ),
        in_any_order=True,
        slot="sources_input",
        tables=("sources",),
        reader="readers:read_sources",
        writer="writers:stage_and_insert",
    ),
    Kind(
        name="sizes",
        help="Load the sites' sizes: size, fixed_cost, and optionally capacity, candidate_id and "
        "more.",
        example="brazil sizes.csv",
        fields=(
            Field("size", "the name of the size", required=True, in_key=True),
            Field("fixed_cost", "what the size adds to the fixed cost", "amount", required=True),
            *_SITE_AMOUNTS,
            Field(
                "candidate_id",
                "the site that can take the size; if empty, every site without sizes of its own",
                in_key=True,
                refers_to="candidates",
            ),
        ),
        slot="sizes_input",
        tables=("sizes",),
        reader="readers:read_sizes",
    ),
    Kind(
        name="lanes",
        help="Load unit costs from source to site or store, or between sites: from, to, cost, "
        "distance, product.",
        example="brazil inbound.csv direct.csv",
        fields=(
            Field("from", "the id of the source or site where the lane starts", required=True),
            Field("to", "the id of the site or store where it ends", required=True),
            Field(
                "cost", "the cost of one unit on the lane; if empty, the rates give it", "amount"
            ),
            Field("distance", "the length of the lane; a lane needs this or a cost", "amount"),
            Field("product", "the product that the cost is for", refers_to="demand"),
            Field("from_kind", "source or site, where both have that id"),
            Field("to_kind", "site or store, where both have that id"),
        ),
        refers_to=("sources", "candidates", "stores"),
        slot="lanes_input",
        tables=("lanes",),
        reader="readers:read_lanes",
        note_on_replacing="These take the place of all earlier lanes. One load can read several "
        "files.",
    ),
    Kind(
        name="rates",
        help="Load a rate card: rate, unit_cost, shipment_cost, shipment_rate and min_charge, by "
        "leg, product, distance, size and mode.",
        example="brazil rates.csv",
        fields=(
            Field("leg", "inbound, transfer, direct or outbound; if empty, every leg in use"),
            Field("product", "the product that the row is for", refers_to="demand"),
            Field("mode", "the name of the mode of transport"),
            Field("above", "the distance beyond which the row applies", "amount"),
            Field("up_to", "the longest distance that it applies to", "amount"),
            Field("min_size", "the fewest units in a shipment that it applies to", "amount"),
            Field("max_size", "the most units in a shipment that it applies to", "amount"),
            Field("shipment_size", "the units in a shipment, unless a store has its own", "amount"),
            Field("rate", "the cost for a unit and a km, or a mile under --miles", "amount"),
            Field("unit_cost", "the cost for a unit", "amount"),
            Field("shipment_cost", "the cost for a shipment", "amount"),
            Field("shipment_rate", "the cost for a shipment and a km, or a mile", "amount"),
            Field("min_charge", "the least that a shipment costs", "amount"),
            Field("co2", "the kg of CO2 for a unit and a km, or a mile", "amount"),
        ),
        in_any_order=True,
        slot="rates_input",
        tables=("rates",),
        reader="readers:read_rates",
        note_on_replacing="These take the place of all earlier rates. One load can read several "
        "files.",
    ),
    Kind(
        name="municipalities",
        help="Load boundaries: a polygon, code and name.",
        example="brazil municipalities.geojson",
        fields=(Field("code", "the code of the polygon"), _NAME, Field("state", "its state")),
        slot="boundaries_input",
        tables=("boundaries",),
        reader="readers:read_municipalities",
        writer="writers:stage_and_insert",
    ),
    Kind(
        name="distances",
        help="Load distances and travel times from site to store: from a map, a table or an OSRM "
        "server.",
        example="city --osm region.osm.pbf",
        fields=(
            *_PAIR,
            Field("distance", "the distance from the site to the store", "amount", required=True),
            Field("duration", "the travel time", "amount"),
        ),
        in_any_order=True,
        slot="pairs_input",
        tables=("pairs", "road_ends", "road_cells"),
        reader="readers:read_pair_table",
        writer="writers:write_distances",
        row_noun="pair",
    ),
    Kind(
        name="costs",
        help="Load unit costs, long (store_id, candidate_id, cost) or wide. A missing pair is "
        "forbidden.",
        example="brazil freight.csv",
        fields=(
            *_PAIR,
            Field("cost", "the cost of one unit from site to store", "amount", required=True),
        ),
        in_any_order=True,
        slot="costs_input",
        tables=("pairs",),
        reader="readers:read_pair_table",
        writer="writers:stage_and_insert",
        row_noun="pair",
    ),
    Kind(
        name="instance",
        help="Load the stores, candidates and costs of an OR-Library or UflLib file.",
        example="cap71 cap71.txt",
        loaded_as="an instance of {stores}",
    ),
)
KINDS: dict[str, Kind] = {kind.name: kind for kind in _ALL}
# The slot of each kind that is stored as itself.
SLOTS = {name: kind.slot for name, kind in KINDS.items() if kind.slot}
PAIR_KINDS = {name for name, kind in KINDS.items() if "pairs" in kind.tables}
