"""What each kind of input needs, and the headers that people give those columns."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from fclocate.errors import InputError
from fclocate.inputs.formats.raw import Column, RawTable, plain


@dataclass(frozen=True)
class Role:
    """The headers of one role: whole `names`, then whole `hints`, then `words` within one.

    The hints that are also in `weak` may well mean something else.
    """

    names: str
    hints: str = ""
    words: str = ""
    is_number: bool = False
    weak: str = ""

    def rank(self, header: str) -> tuple[int, int] | None:
        """Lower is a better match."""
        squeezed = header.replace("_", "")
        for tier, aliases in enumerate((self.names, self.hints)):
            for place, alias in enumerate(aliases.replace("_", "").split()):
                if alias == squeezed:
                    # Which of two numbers is meant must not be guessed; of two labels it may.
                    return tier, 0 if self.is_number else place
        if any(f"_{word}_" in f"_{header}_" for word in self.words.split()):
            return 2, 0
        return None


_LAT = Role(
    "lat latitude latitud", "y point_y coord_y y_coord northing", "lat latitude latitud", True
)
_LON = Role(
    "lon lng long longitude longitud",
    "x point_x coord_x x_coord easting",
    "lon lng longitude longitud",
    True,
)
_STORE_ID = (
    "store_id customer_id client_id id_loja cod_loja codigo_loja codigo_da_loja id_cliente "
    "cod_cliente id_tienda codigo_tienda store_code store_number store_no"
)
_SITE_ID = "candidate_id site_id facility_id warehouse_id dc_id id_cd cod_cd id_almacen site_code"
_ANY_ID = "code codigo cod clave identificador"
_ROW_ID = "gid fid objectid index"
MUNICIPALITY_CODE = (
    "municipality_code cd_mun cd_geocmu geocodigo cod_mun cod_municipio codigo_municipio "
    "id_municipio codigo_ibge cod_ibge ibge code_muni codarea cvegeo geoid fips"
)
_MUNICIPALITY_NAME = "nm_mun nm_municip nome_municipio name_muni nomgeo"
_LIKE_DEMAND = "weight peso sales vendas ventas population populacao poblacion"
_LIKE_UNIT_COST = "cost price custo preco costo precio"
_NAME = "name nome nombre"
_STATE = Role("state uf sigla_uf estado", "province provincia statefp cd_uf abbrev_state")
POSTCODE = Role(
    "postcode postal_code zip zip_code zip5 cep codigo_postal code_postal plz postleitzahl",
    "cp pin_code zcta zcta5 postal",
    "postcode zip zipcode cep plz postal_code",
)
_PAIR = {
    "store_id": Role(_STORE_ID, "store customer client loja cliente tienda to destination destino"),
    "candidate_id": Role(
        _SITE_ID, "candidate site facility warehouse cd from origin origem origen"
    ),
}

ROLES: dict[str, dict[str, Role]] = {
    "stores": {
        "id": Role(f"id {_STORE_ID} {_ANY_ID}", f"{_ROW_ID} store loja tienda customer cliente"),
        "lat": _LAT,
        "lon": _LON,
        "demand": Role(
            "demand demanda",
            f"volume volumen quantity qty quantidade qtd cantidad units unidades {_LIKE_DEMAND}",
            "demand demanda",
            True,
            _LIKE_DEMAND,
        ),
        "name": Role(_NAME, "store_name nome_loja nome_da_loja nome_fantasia customer_name"),
        "municipality": Role(
            f"municipality {MUNICIPALITY_CODE} municipio {_MUNICIPALITY_NAME}",
            "city cidade ciudad town comuna county",
        ),
        "state": _STATE,
        "current_site": Role(
            "current_site current_site_id current_candidate current_candidate_id current_warehouse "
            "current_warehouse_id current_dc current_dc_id current_facility current_depot cd_atual "
            "deposito_atual armazem_atual almacen_actual cd_actual",
            "served_by serving_site serving_warehouse serving_dc assigned_site assigned_warehouse "
            "assigned_dc current_site_name",
        ),
    },
    "candidates": {
        "id": Role(f"id {_SITE_ID} {_ANY_ID}", f"{_ROW_ID} candidate site facility warehouse"),
        "lat": _LAT,
        "lon": _LON,
        "fixed_cost": Role(
            "fixed_cost custo_fixo costo_fijo coste_fijo",
            "setup_cost cost custo costo coste",
            "fixed_cost fixed_costs custo_fixo custos_fixos costo_fijo coste_fijo",
            True,
        ),
        "name": Role(_NAME, "site_name candidate_name facility_name warehouse_name"),
        "capacity": Role(
            "capacity capacidade capacidad", "cap", "capacity capacidade capacidad", True, "cap"
        ),
        "min_throughput": Role(
            "min_throughput minimum_throughput", "volume_minimo volumen_minimo", "", True
        ),
        "handling": Role(
            "handling handling_cost", "manuseio custo_manuseio custo_de_manuseio", "handling", True
        ),
        "status": Role("status"),
        "existing": Role(
            "existing is_existing exists existente existe",
            "existing_site exists_today open_today already_open currently_open",
        ),
        "opening_cost": Role(
            "opening_cost cost_to_open custo_abertura custo_de_abertura costo_apertura "
            "costo_de_apertura",
            "open_cost",
            "opening_cost opening_costs",
            True,
        ),
        "closing_cost": Role(
            "closing_cost cost_to_close custo_fechamento custo_de_fechamento costo_cierre "
            "costo_de_cierre",
            "close_cost closure_cost shutdown_cost",
            "closing_cost closing_costs",
            True,
        ),
    },
    "sources": {
        "id": Role(
            f"id source_id plant_id port_id supplier_id factory_id {_ANY_ID}",
            f"{_ROW_ID} source plant port supplier factory fabrica planta fornecedor",
        ),
        "lat": _LAT,
        "lon": _LON,
        "unit_cost": Role(
            "unit_cost cost_per_unit unit_price custo_unitario costo_unitario coste_unitario",
            _LIKE_UNIT_COST,
            "unit_cost per_unit production_cost purchase_cost product_cost",
            True,
            _LIKE_UNIT_COST,
        ),
        "share": Role(
            "share mix participacao participacion",
            "fraction proportion pct percent percentage percentual",
            "share mix",
            True,
        ),
        "name": Role(_NAME, "source_name plant_name port_name supplier_name"),
    },
    "municipalities": {
        "code": Role(f"code {MUNICIPALITY_CODE} id codigo cod clave", f"cd_uf {_ROW_ID}"),
        "name": Role(
            f"{_NAME} {_MUNICIPALITY_NAME} municipality municipio", "namelsad city nm_uf nome_uf"
        ),
        "state": _STATE,
    },
    "places": {
        "lat": _LAT,
        "lon": _LON,
        "postcode": POSTCODE,
        "name": Role(
            f"city cidade ciudad town municipality municipio {_MUNICIPALITY_NAME} {_NAME}",
            "place_name place city_name town_name primary_city locality comuna",
        ),
        "state": _STATE,
        "country": Role("country_code country pais", "iso2"),
    },
    "costs": {
        **_PAIR,
        "cost": Role("cost unit_cost custo costo coste", "value valor", "cost custo costo", True),
    },
    "distances": {
        **_PAIR,
        "distance": Role(
            "distance distancia dist",
            "km m mi miles metres meters metros value valor",
            "distance distancia dist km miles",
            True,
        ),
    },
    "bands": {
        "up_to_km": Role(
            "up_to_km max_km to_km ate_km hasta_km up_to_miles max_miles to_miles",
            "km miles up_to ate hasta",
            is_number=True,
        ),
        "cost": Role("cost custo costo coste", "price preco precio valor flat", "", True),
        "rate": Role(
            "rate per_km cost_per_km rate_per_km custo_por_km costo_por_km per_mile cost_per_mile "
            "rate_per_mile",
            "tarifa",
            is_number=True,
        ),
    },
}


def recognised(cells: Iterable[str], roles: Mapping[str, Role], chosen: Mapping[str, str]) -> int:
    """How many roles these cells could head."""
    headers = {plain(cell) for cell in cells if cell and len(cell) < 60}
    return sum(
        any(plain(chosen.get(name, "")) == h != "" or role.rank(h) is not None for h in headers)
        for name, role in roles.items()
    )


def match(
    table: RawTable, roles: Mapping[str, Role], chosen: Mapping[str, str]
) -> dict[str, Column]:
    """The column that plays each role. What the user chose comes first."""
    if unknown := sorted(set(chosen) - set(roles)):
        raise InputError(f"--column knows {', '.join(roles)} here, not '{unknown[0]}'.")
    found = {role: _named(table, header) for role, header in chosen.items() if header}
    for name, role in roles.items():
        if name in chosen:
            continue
        ranks = [
            (rank, column)
            for column in table.columns
            if all(column is not taken for taken in found.values())
            and (rank := role.rank(plain(column.name))) is not None
        ]
        best = [column for rank, column in ranks if rank == min(r for r, _ in ranks)]
        if any(not column.text.equals(best[0].text) for column in best[1:]):
            raise InputError(
                f"{table.source}: more than one column could be {name}: "
                f"{_listed(best, numbered=True)}.",
                f"Choose with --column {name}=HEADER (or its number).",
            )
        if best:
            found[name] = best[0]
    return {name: found[name] for name in roles if name in found}


def column_flag(role: str, column: Column) -> str:
    """The flag that gives this column that role, as it would be typed."""
    choice = f"{role}={column.name}"
    return f"--column {choice}" if re.fullmatch(r"[\w=.-]+", choice) else f'--column "{choice}"'


def missing(table: RawTable, role: str, otherwise: str = "") -> InputError:
    return InputError(
        f"{table.source} has no column for {role}. It has: {_listed(table.columns)}.",
        f"Name it with --column {role}=HEADER{otherwise}.",
    )


def _named(table: RawTable, header: str) -> Column:
    columns = [column for column in table.columns if column.name == header]
    columns = columns or [c for c in table.columns if plain(c.name) == plain(header) != ""]
    if not columns and header.isdecimal():
        columns = [column for column in table.columns if column.number == int(header) > 0]
    if len(columns) != 1:
        trouble = "more than one" if columns else "no"
        raise InputError(
            f"{table.source} has {trouble} column '{header}'. "
            f"It has: {_listed(table.columns, numbered=True)}."
        )
    return columns[0]


def _listed(columns: list[Column], *, numbered: bool = False) -> str:
    names = [f"{c.name[:40]} ({c.number})" if numbered else c.name[:40] for c in columns[:30]]
    return ", ".join(names + ["..."] * (len(columns) > 30))
