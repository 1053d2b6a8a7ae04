"""Lists the column roles of each kind of input, and the headers by which each is recognised."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from fclocate.inputs.headers import vocabulary as said
from fclocate.inputs.headers.header import Header


class Fit(IntEnum):
    """How closely a header matches a role, from the best (one of its names) to the worst."""

    NAME = 0
    HINT = 1
    WORD = 2
    STAND_IN = 3


@dataclass(frozen=True)
class Role:
    """One meaning that a column can have, such as demand, and the headers that signal it.

    A header matches best if it is one of the `names`, then if it is one of the `hints`, then if it
    contains one of the `words` and none of `unless`. `stand_ins` come last, since they may well
    mean something else. `also` are further words that do not change the meaning. Each of these is a
    space-separated list.

    `lookalike` is a pattern of headers that are warned of but not taken. `meaning` describes the
    role in warnings. `measure` is its name in OTHER_MEASURES, if that is not the role's own.
    """

    names: str = ""
    hints: str = ""
    words: str = ""
    is_number: bool = False
    stand_ins: str = ""
    also: str = ""
    unless: str = ""
    lookalike: str = ""
    meaning: str = ""
    measure: str = ""
    is_coordinate: bool = False

    @property
    def is_amount(self) -> bool:
        """Whether the role holds numbers that can be added up, as a latitude cannot."""
        return self.is_number and not self.is_coordinate

    def fit(self, header: Header) -> tuple[Fit, int] | None:
        """Return how well a header matches this field as (grade, tie-break), or None if not at all.

        Lower is better.
        """
        for fit, aliases in ((Fit.NAME, self.names), (Fit.HINT, self.hints)):
            if header.is_one_of(aliases):
                # Among text columns the earlier alias wins. Numeric ones tie, so the user chooses.
                place = aliases.replace("_", "").split().index(header.whole)
                return fit, 0 if self.is_number else place
        if header.has(self.words) and not header.has(self.unless):
            return Fit.WORD, 0
        if (self.is_amount or self.lookalike) and header.is_cut_from(f"{self.names} {self.hints}"):
            return Fit.HINT, len(self.hints)
        # A population is a stand-in whatever year its header adds, as in population_2020.
        is_people = header.has(self.stand_ins) and header.has(_PEOPLE)
        if header.is_one_of(self.stand_ins) or (is_people and not header.words_besides(_PEOPLE)):
            return Fit.STAND_IN, 0
        return None


@dataclass(frozen=True)
class Layout:
    """The column roles of one kind of input, and the parties whose columns it prefers.

    `parties` are the preferred ones, such as "store", with the likeliest first. A column about one
    of the `strangers`, such as "vehicle", is taken last, and with a warning. `key` lists the roles
    that say what a row is about, by which files are joined.
    """

    roles: Mapping[str, Role] = field(default_factory=dict)
    parties: tuple[str, ...] = ()
    strangers: str = ""
    key: tuple[str, ...] = ("id",)

    def grade(self, header: Header) -> int:
        """Rank a header, from 0 (best), by whom it is about, such as the store or the vehicle.

        The order is that of `parties`, then any others, then the `strangers`. A header that names
        nobody ranks 0 too.
        """
        party = header.party
        places = (place for place, own in enumerate(self.parties) if party in own.split())
        others = len(self.parties) + (party in self.strangers.split())
        return next(places, others) if party else 0


def _amount(names: str, hints: str = "", words: str = "", **rest: Any) -> Role:
    """Build a `Role`, the header-matching rules of one field, for a column of numbers."""
    return Role(names, hints, words, True, **rest)


def _words_of(layout: Layout) -> str:
    """Return the header words for the entities that a layout prefers, as space-separated text.

    For the entity (party) "origin", they are "origin", "from", "shipper" and so on.
    """
    return " ".join(said.PARTIES[party] for party in " ".join(layout.parties).split())


_PEOPLE = "population populacao poblacion einwohner 人口"
_STORE_ID = (
    "store_id customer_id client_id id_loja cod_loja codigo_loja codigo_da_loja id_cliente "
    "cod_cliente id_tienda codigo_tienda store_code store_number store_no"
)
_SITE_ID = "candidate_id site_id facility_id warehouse_id dc_id id_cd cod_cd id_almacen site_code"
_ANY_ID = "code codigo cod clave identificador"
_ROW_ID = "gid fid objectid index"
_MUNICIPALITY_NAME = "nm_mun nm_municip nome_municipio name_muni nomgeo"
_NAME = "name nome nombre"
_QUANTITY = "volume volumen quantity qty quantidade qtd cantidad units unidades"
_DEMAND = "demand demanda 需求 需求量"
_LIKE_DEMAND = f"weight peso sales vendas ventas 权重 {_PEOPLE}"
_COST = said.COST
_OF_A_LABEL = f"{said.NAME} {said.ID} abbr abbrev abbreviation sigla iso alpha prefix ascii"
_SITE = "|".join(said.PARTIES["site"].split())
_AMOUNTS = "|".join(f"{_QUANTITY} {_DEMAND} {said.GOODS_UNITS} weight throughput load".split())
_FEE = "(_costs?|_fee|_penalty)(_.*)?"

_AXES = f"{said.LAT} {said.LON} long x y address"
_POSITION = {
    "lat": _amount(
        "lat latitude latitud",
        "y point_y coord_y y_coord northing",
        said.LAT,
        also=_AXES,
        is_coordinate=True,
    ),
    "lon": _amount(
        "lon lng long longitude longitud",
        "x point_x coord_x x_coord easting",
        said.LON,
        also=_AXES,
        is_coordinate=True,
    ),
}
_STATE = Role("state uf sigla_uf estado", "province provincia statefp cd_uf abbrev_state")
_PAIR = {
    "store_id": Role(_STORE_ID, "store customer client loja cliente tienda to destination destino"),
    "candidate_id": Role(
        _SITE_ID, "candidate site facility warehouse cd from origin origem origen"
    ),
}

# These roles are only guessed from words in a header, so their columns stay attributes too.
NAME = Role(words=said.NAME, unless=f"{said.OF_SOMETHING_ELSE} {said.PARTIES['product']}")
ADDRESS = {
    "postcode": Role(
        "postcode postal_code zip zip_code zip5 cep codigo_postal code_postal plz postleitzahl",
        "cp pin_code zcta zcta5 postal outcode",
        f"{said.POSTCODE} postal codigo_postal code_postal pincode pin_code",
        also=_OF_A_LABEL,
    ),
    "town": Role(
        words=said.TOWN,
        also=_OF_A_LABEL,
        unless=f"{said.ID} cd pop {_PEOPLE} {said.LAT} {said.LON}",
    ),
    "state": Role(words=said.STATE, also=f"{_OF_A_LABEL} {said.REGION}"),
    "country": Role(words=said.COUNTRY, also=f"{_OF_A_LABEL} {said.REGION}"),
}
REGION = Role(words=f"st {said.REGION}")
QUANTITY = _amount(
    f"quantity qty quantidade cantidad menge 数量 {_DEMAND}",
    f"{_QUANTITY} {said.GOODS_UNITS}",
    f"{_QUANTITY} {_DEMAND} menge weight peso gewicht tons tonnes kg lbs pallets cases",
    stand_ins=f"{_LIKE_DEMAND} amount value valor",
    also="ordered sold delivered gross net line num number no",
    unless="price cost rate per type",
)

_PRODUCT = Role(
    "product product_id product_code produto producto",
    "sku sku_id item item_id item_code article material commodity product_name "
    "product_family product_group product_line product_type product_category",
)

_SHIPMENTS = _amount(
    "shipments deliveries number_of_shipments number_of_deliveries num_shipments num_deliveries "
    "no_of_shipments no_of_deliveries shipment_count delivery_count shipments_per_year "
    "deliveries_per_year annual_shipments annual_deliveries delivery_frequency entregas "
    "numero_de_entregas envios lieferungen sendungen",
    meaning="the number of a store's deliveries",
)
_LENGTH = _amount(
    "distance distancia dist entfernung distanz",
    "km kms kilometres kilometers mi miles mileage",
    "distance distancia dist entfernung km miles mileage",
    also="road driving drive route travel trip lane length billed actual transport transportation",
    unless=f"{_COST} rate price per max maximum min minimum covered id unit uom",
)

_CO2 = _amount(
    "co2 co2e co2_kg co2e_kg kg_co2 kg_co2e",
    words="co_2 emissions emission emissoes emisiones",
    also="e eq equivalent factor g gram grams",
    unless=f"{_COST} price tax",
    lookalike="(carbon|ghg|tco_2)(_.*)?",
    measure="unit_co2",
)

STORES = Layout(
    {
        "id": Role(f"id {_STORE_ID} {_ANY_ID}", f"{_ROW_ID} store loja tienda customer cliente"),
        **_POSITION,
        "demand": _amount("demand demanda", _QUANTITY, _DEMAND, stand_ins=_LIKE_DEMAND),
        "name": Role(_NAME, "store_name nome_loja nome_da_loja nome_fantasia customer_name"),
        "municipality": Role(
            f"municipality {said.MUNICIPALITY_CODE} municipio {_MUNICIPALITY_NAME}",
            "city cidade ciudad town comuna county",
        ),
        "state": _STATE,
        "current_site": Role(
            "current_site current_site_id current_candidate current_candidate_id current_warehouse "
            "current_warehouse_id current_dc current_dc_id current_facility current_depot cd_atual "
            "deposito_atual armazem_atual almacen_actual cd_actual",
            "served_by serving_site serving_warehouse serving_dc assigned_site assigned_warehouse "
            "assigned_dc current_site_name",
            lookalike=rf"((current|home|primary|source|supplying|default)_)?({_SITE})"
            "(_(id|code|name))?|(ship|ships|shipped|supplied|served)_from",
            meaning="the site that serves a store today",
        ),
        "max_km": _amount(
            "max_km max_distance_km maximum_km maximum_distance_km max_dist_km",
            lookalike="max(imum)?_(distance|dist|radius|range)(_km)?",
            meaning="the farthest that a store may be served from, in km",
        ),
        "shipments": _SHIPMENTS,
    },
    ("store destination delivery",),
    "origin vehicle person billing",
)
_CANDIDATES = Layout(
    {
        "id": Role(f"id {_SITE_ID} {_ANY_ID}", f"{_ROW_ID} candidate site facility warehouse"),
        **_POSITION,
        "fixed_cost": _amount(
            "fixed_cost custo_fixo costo_fijo coste_fijo",
            "fixed_operating_cost setup_cost cost custo costo coste",
            "fixed_cost fixed_costs custo_fixo custos_fixos costo_fijo coste_fijo 固定成本",
            meaning="a site's whole fixed cost, as written",
        ),
        "name": Role(_NAME, "site_name candidate_name facility_name warehouse_name"),
        "capacity": _amount(
            "capacity capacidade capacidad",
            "max_capacity maximum_capacity",
            words="capacity capacidade capacidad 容量",
            stand_ins="cap",
            also="max maximum maxima storage throughput",
            lookalike=f"max(imum)?_({_AMOUNTS})(_.*)?",
            meaning="the capacity, in the units of the demand",
        ),
        "min_throughput": _amount(
            "min_throughput minimum_throughput",
            "volume_minimo volumen_minimo",
            lookalike=f"min(imum)?_({_AMOUNTS})(_.*)?",
            meaning="the least that an open site ships",
        ),
        "handling": _amount(
            "handling handling_cost",
            "manuseio custo_manuseio custo_de_manuseio",
            "handling",
            also=f"{_COST} fee rate variable",
            lookalike=f"(variable|unit)_costs?(_.*)?|costs?_per_({_AMOUNTS})(_.*)?",
            meaning="a site's cost for each unit that it ships",
        ),
        "status": Role("status"),
        "required": Role(),  # These three are only ever named with --column.
        "allowed": Role(),
        "forbidden": Role(),
        "existing": Role(
            "existing is_existing exists existente existe",
            "existing_site exists_today open_today already_open currently_open",
            lookalike="(is_)?(open|active|current|operating|operational)(_(now|today))?|in_use"
            "|ativo|activo",
            meaning="whether a site exists today",
        ),
        "opening_cost": _amount(
            "opening_cost cost_to_open custo_abertura custo_de_abertura costo_apertura "
            "costo_de_apertura",
            "open_cost fixed_startup_cost",
            "opening_cost opening_costs",
            lookalike=f"(set_?up|start_?up|launch){_FEE}",
            meaning="the cost of opening a site",
        ),
        "closing_cost": _amount(
            "closing_cost cost_to_close custo_fechamento custo_de_fechamento costo_cierre "
            "costo_de_cierre",
            "close_cost closure_cost shutdown_cost fixed_closing_cost",
            "closing_cost closing_costs",
            lookalike=f"(exit|closure|shut_?down|termination|decommissioning){_FEE}",
            meaning="the cost of closing a site",
        ),
        "current_size": Role(
            "current_size size_today todays_size existing_size tamanho_atual porte_atual "
            "tamano_actual",
            meaning="the size that a site has today",
        ),
        "co2": replace(_CO2, measure="site_co2", meaning="the CO2 that an open site emits in all"),
    },
    ("site", "origin source"),
    "destination vehicle person billing product",
)
_SITE_ROLES = _CANDIDATES.roles
_SOURCES = Layout(
    {
        "id": Role(
            f"id source_id plant_id port_id supplier_id factory_id {_ANY_ID}",
            f"{_ROW_ID} source plant port supplier factory fabrica planta fornecedor",
        ),
        **_POSITION,
        "unit_cost": _amount(
            "unit_cost cost_per_unit unit_price custo_unitario costo_unitario coste_unitario",
            words="unit_cost per_unit cost_unit production_cost purchase_cost product_cost "
            "variable_cost manufacturing_cost",
            unless="co_2 emissions emission",
            stand_ins="cost price custo preco costo precio",
            also=f"{_COST} price production purchase variable manufacturing",
        ),
        "share": _amount(
            "share mix participacao participacion",
            "fraction proportion pct percent percentage percentual",
            "share mix",
            also="supply",
        ),
        "name": Role(_NAME, "source_name plant_name port_name supplier_name"),
        "product": _PRODUCT,
        "fixed_cost": replace(_SITE_ROLES["fixed_cost"], hints="", meaning=""),
        "supply": _amount(
            "supply capacity capacidade capacidad oferta",
            words="supply capacity capacidade capacidad",
            also="max maximum production available limit",
            unless=_COST,
            meaning="the most that a source ships, in the units of the demand",
        ),
        "co2": replace(_CO2, meaning="the CO2 of each unit that a source ships"),
    },
    ("source", "origin site"),
    "destination vehicle person billing",
    key=("id", "product"),
)
_SIZES = Layout(
    {
        "size": Role("size size_id size_name tamanho tamano", "option tier level class type name"),
        **{role: _SITE_ROLES[role] for role in ("fixed_cost", "capacity", "min_throughput")},
        "handling": _SITE_ROLES["handling"],
        "candidate_id": Role(_SITE_ID, "candidate site facility warehouse depot dc cd location"),
    },
    _CANDIDATES.parties,
    _CANDIDATES.strangers,
    key=("size", "candidate_id"),
)
_UNIT_FREIGHT = _amount(
    "cost unit_cost custo costo coste",
    "value valor",
    "cost custo costo",
    also="transport transportation freight frete flete lane unitario",
    meaning="the cost of one unit, to be multiplied by the store's demand",
)
_NO_END = f"kind {said.OF_SOMETHING_ELSE} {said.NAME} {said.LAT} {said.LON} {_COST} date valid"
_LANES = Layout(
    {
        "from": Role(
            "from from_id origin origin_id origem origen", "source", "from origin", unless=_NO_END
        ),
        "to": Role(
            "to to_id destination destination_id destino",
            "dest target",
            "to destination",
            unless=_NO_END,
        ),
        "cost": replace(_UNIT_FREIGHT, meaning="the cost of one unit on a lane"),
        "distance": replace(_LENGTH, meaning="the length of a lane"),
        "product": _PRODUCT,
        "source_id": Role(
            "source_id plant_id supplier_id factory_id", "plant factory supplier port"
        ),
        "candidate_id": Role(_SITE_ID, "candidate site facility warehouse depot dc cd"),
        "store_id": Role(_STORE_ID, "store customer client loja cliente tienda"),
        "from_kind": Role("from_kind from_type origin_kind origin_type"),
        "to_kind": Role("to_kind to_type destination_kind destination_type"),
    },
    key=("from", "to", "source_id", "candidate_id", "store_id", "product"),
)
_LENGTH_UNITS = "", "_km", "_mi", "_mile", "_miles"


def _in_any_length(names: str) -> str:
    """Return the space-separated names, each also with every unit of length after it."""
    return " ".join(name + unit for name in names.split() for unit in _LENGTH_UNITS)


def _of_goods(names: str) -> str:
    """Return the space-separated names, each with every unit of goods in place of its "*"."""
    return " ".join(
        name.replace("*", unit) for name in names.split() for unit in said.GOODS_UNITS.split()
    )


_RATES = Layout(
    {
        "leg": Role("leg", "leg_type lane_type tier trecho tramo"),
        "product": _PRODUCT,
        "mode": Role("mode transport_mode modal modo", "mode_of_transport service vehicle carrier"),
        "above": _amount(
            _in_any_length("above over from from_distance min_distance") + " min_km min_miles",
            meaning="the distance beyond which a rate applies",
        ),
        "up_to": _amount(
            _in_any_length("up_to to_distance max_distance ate hasta") + " max_km max_miles to_km "
            "to_miles",
            meaning="the longest distance that a rate applies to",
        ),
        "min_size": _amount(
            "min_size minimum_size min_shipment_size from_size",
            _of_goods("min_* from_* min_weight_*") + " min_weight min_quantity from_weight",
            meaning="the smallest shipment that a rate applies to",
        ),
        "max_size": _amount(
            "max_size maximum_size max_shipment_size to_size up_to_size",
            _of_goods("max_* to_* up_to_* max_weight_*") + " max_weight max_quantity to_weight",
            meaning="the largest shipment that a rate applies to",
        ),
        "shipment_size": _amount(
            "shipment_size", "truck_units load_size units_per_shipment units_per_truck payload"
        ),
        "rate": _amount(
            _in_any_length("rate rate_per") + " tarifa",
            _of_goods(
                "per_*_km per_*_mile rate_per_*_km rate_per_*_mile cost_per_*_km cost_per_*_mile"
            ),
            stand_ins="per_km per_mile cost_per_km cost_per_mile custo_por_km costo_por_km",
            meaning="the cost for each unit and km; that for a whole shipment is shipment_rate",
        ),
        "unit_cost": _amount(
            "unit_cost custo_unitario costo_unitario",
            _of_goods("per_* cost_per_* rate_per_* price_per_*"),
            stand_ins="cost price custo costo",
            meaning="the cost for each unit; that for a whole shipment is shipment_cost",
        ),
        "shipment_cost": _amount(
            "shipment_cost cost_per_shipment per_shipment",
            "cost_per_delivery per_delivery delivery_fee trip_cost cost_per_trip base_charge",
        ),
        "shipment_rate": _amount(
            _in_any_length("shipment_rate shipment_rate_per") + " trip_km_cost",
            "per_shipment_km per_shipment_mile per_truck_km per_truck_mile",
        ),
        "min_charge": _amount(
            "min_charge minimum_charge least_charge frete_minimo flete_minimo",
            "min_cost minimum_cost min_fee minimum_fee min_freight minimum_freight",
            stand_ins="minimum min",
            meaning="the least that a shipment costs",
        ),
        "co2": replace(_CO2, measure="trip_co2", meaning="the CO2 of each unit and km"),
    },
    key=("leg", "product", "mode", "above", "up_to", "min_size", "max_size"),
)
# What the lines of shipments may hold besides their ends and their quantity.
BOOKS = Layout(
    {
        "cost": _amount(
            "freight freight_cost freight_charge freight_charges freight_paid freight_amount "
            "transport_cost transportation_cost shipping_cost shipment_cost delivery_cost "
            "billed_cost frete valor_frete valor_do_frete custo_frete flete fracht frachtkosten",
            "cost total_cost billed charge custo costo coste kosten",
            "freight frete flete fracht transport_cost transportation_cost shipping_cost "
            "delivery_cost",
            also=f"{_COST} charge charges paid amount value valor billed net actual",
            unless="per unit rate type class terms term id no number weight mode code date kg",
            meaning="what the freight of a line cost in all",
        ),
        "distance": replace(_LENGTH, meaning="the distance that a line was billed for"),
        "product": _PRODUCT,
        "shipment_id": Role(
            "shipment_id shipment shipment_no shipment_number shipment_ref delivery_id delivery_no "
            "delivery_number delivery_note",
            "consignment consignment_id consignment_no bill_of_lading bol waybill awb "
            "tracking_number tracking_id load_id load_number trip_id booking_id cte lieferschein "
            "order_id order_no order_number",
        ),
        "shipments": replace(_SHIPMENTS, meaning="the number of shipments that a line stands for"),
    }
)
# What order lines may hold besides a store, a product and a quantity. These are no sign of a row of
# headers, since a title above the table may well name its period and its scenario.
CASES = Layout(
    {
        "period": Role(
            "period periodo periode 期间 时期",
            "periods periodos period_name period_id time_period planning_period zeitraum",
        ),
        "future": Role(
            "future futuro futur zukunft scenario cenario escenario szenario 情景 场景",
            "futures scenarios cenarios escenarios future_name scenario_name future_id "
            "scenario_id demand_scenario",
        ),
        "probability": Role(
            "probability probabilidade probabilidad probabilite wahrscheinlichkeit 概率 prob",
            "likelihood probability_pct probability_percent prob_pct future_probability "
            "scenario_probability",
        ),
    }
)
# The roles of a shipment's origin or destination, matched only among that end's columns.
END = {
    "id": Role(words=said.ID, unless=f"{said.OF_SOMETHING_ELSE} {said.LAT} {said.LON}"),
    "lat": replace(_POSITION["lat"], words=f"{said.LAT} y northing"),
    "lon": replace(_POSITION["lon"], words=f"{said.LON} long x easting"),
    "name": NAME,
    **ADDRESS,
}
ENDS = {
    "origin": Layout(END, ("origin", "site", "source")),
    "destination": Layout(END, ("destination delivery", "store")),
}

LAYOUTS = {
    "stores": STORES,
    "candidates": _CANDIDATES,
    "sources": _SOURCES,
    "sizes": _SIZES,
    "lanes": _LANES,
    "rates": _RATES,
    "demand": replace(
        STORES,
        roles={
            "store_id": Role(_STORE_ID, f"{said.PARTIES['store']} destination destino ship_to"),
            "demand": QUANTITY,
            "product": _PRODUCT,
        },
    ),
    "shipments": Layout(
        {end: Role(words=_words_of(layout)) for end, layout in ENDS.items()}
        | {"quantity": QUANTITY, **ADDRESS, **_POSITION},
        strangers="vehicle",
    ),
    "municipalities": Layout(
        {
            "code": Role(f"code {said.MUNICIPALITY_CODE} id codigo cod clave", f"cd_uf {_ROW_ID}"),
            "name": Role(
                f"{_NAME} {_MUNICIPALITY_NAME} municipality municipio",
                "namelsad city nm_uf nome_uf",
            ),
            "state": _STATE,
        },
        key=("code",),
    ),
    "places": Layout(
        {
            **_POSITION,
            "postcode": ADDRESS["postcode"],
            "name": replace(
                ADDRESS["town"],
                names="city cidade ciudad town municipality municipio "
                f"{_MUNICIPALITY_NAME} {_NAME}",
                hints="place_name place city_name town_name primary_city locality comuna "
                "nom_commune nom_de_la_commune commune",
            ),
            "state": _STATE,
            "country": replace(ADDRESS["country"], names="country_code country pais iso2"),
        }
    ),
    "costs": Layout({**_PAIR, "cost": _UNIT_FREIGHT}, key=tuple(_PAIR)),
    "distances": Layout(
        {
            **_PAIR,
            "distance": _amount(
                "distance distancia dist",
                "km m mi miles metres meters metros value valor",
                "distance distancia dist km miles",
                also="road driving drive route travel network length",
            ),
            "duration": _amount(
                "duration travel_time drive_time driving_time minutes duracao duracion fahrzeit",
                "time tempo tiempo dauer min mins minutos hours horas seconds",
                "duration duracao duracion time tempo tiempo dauer fahrzeit 时间 "
                "mins minutes minutos minuten hours hrs horas seconds secs",
                also="road driving drive route travel transit trip viagem viaje total "
                + " ".join(said.TIME_UNITS.values()),
                unless="date zone stamp start end arrival departure open opening close closing "
                "created updated window service unloading loading lead",
                meaning="the travel time",
            ),
        },
        key=tuple(_PAIR),
    ),
    "bands": Layout(
        {
            "up_to_km": _amount(
                "up_to_km max_km to_km ate_km hasta_km up_to_miles max_miles to_miles",
                "km miles up_to ate hasta",
            ),
            "cost": _amount("cost custo costo coste", "price preco precio valor flat"),
            "rate": _amount(
                "rate per_km cost_per_km rate_per_km custo_por_km costo_por_km per_mile "
                "cost_per_mile rate_per_mile",
                "tarifa",
            ),
        }
    ),
}
