"""Grows the stores' demand by `--growth-where`, store by store and product by product."""

from dataclasses import replace

import numpy as np

from fclocate import progress
from fclocate.arrays import Floats, Ints, Mask
from fclocate.datasets.pulling import product_mix, products_of
from fclocate.datasets.revision import Revision
from fclocate.datasets.store_columns import stores_with_value
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.network.growth import Growth, growth_of
from fclocate.network.problem import DemandPoints, Mix
from fclocate.network.scenario import Scenario
from fclocate.words import counted, in_prose


def grown(
    db: Database, revision: Revision, scenario: Scenario, stores: DemandPoints
) -> DemandPoints:
    """Return a copy of the stores with the scenario's --growth-where applied to their demand.

    If a product grows, the copy also has each store's new product shares. Where several growths
    apply they multiply, with a warning, and where none does `demand_growth` applies.
    """
    growths, products = list(map(growth_of, scenario.growth_where)), products_of(db, revision)
    everyone, mix = np.arange(revision.stores), stores.mix
    if mix is None and products and any(map(_is_of_a_product, growths)):
        mix = product_mix(db, revision, products)
    store, product, share = mix or Mix(everyone, 0 * everyone, np.ones(len(everyone)))
    factor, matches = np.ones(len(store)), np.zeros(len(store), int)
    for growth in growths:
        if products and _is_of_a_product(growth):
            is_matched = product == _product_number(growth, products)
        else:
            is_matched = _matched_stores(db, revision, growth)[store]
        factor[is_matched] *= 1 + growth.fraction
        matches += is_matched
    factor[matches == 0] = 1 + scenario.demand_growth
    if shared := len(np.unique(store[matches > 1])):
        some = counted(shared, "store")
        progress.warn(f"More than one --growth-where applies to {some}, where they multiply.")
    overall = np.bincount(store, share * factor).astype(float)
    new_mix = mix and Mix(store, product, _shares(store, share, factor, overall))
    return replace(stores, demand=stores.demand * overall, mix=new_mix)


def most_growth(scenario: Scenario) -> float:
    """Return an upper bound on the factor by which the scenario multiplies any store's demand."""
    factors = [1 + growth_of(text).fraction for text in scenario.growth_where]
    together = float(np.prod([max(factor, 1) for factor in factors])) if factors else 0.0
    return max(together, 1 + scenario.demand_growth)


def _shares(store: Ints, share: Floats, factor: Floats, overall: Floats) -> Floats:
    """Return each product's share of its store's demand after growth by `factor`.

    `overall` is each store's total growth factor. Where that is 0, the old shares are kept.
    """
    is_left = overall[store] > 0
    return np.divide(share * factor, overall[store], out=share.copy(), where=is_left)


def _is_of_a_product(growth: Growth) -> bool:
    return growth.column.casefold() == "product"


def _product_number(growth: Growth, products: list[str]) -> int:
    """Return the index of the product that a --growth-where names, or raise InputError."""
    alike = [name for name in products if name.casefold() == growth.value.casefold()]
    if growth.value not in products and len(alike) != 1:
        raise InputError(
            f"--growth-where names the product '{growth.value}', but the demand is for "
            f"{in_prose(products, 10)}."
        )
    return products.index(growth.value if growth.value in products else alike[0])


def _matched_stores(db: Database, revision: Revision, growth: Growth) -> Mask:
    """Return a boolean mask of the stores that match a --growth-where's COLUMN=VALUE.

    Raises an error if there is no such column, or if no store matches.
    """
    found = stores_with_value(db, revision, growth.column, growth.value, "for --growth-where")
    if not len(found):
        raise InputError(f"--growth-where: no store has '{growth.value}' for its {growth.column}.")
    is_matched = np.zeros(revision.stores, dtype=bool)
    is_matched[found] = True
    return is_matched
