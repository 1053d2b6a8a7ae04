"""A supply chain: the sizes of the sites, and the sources and lanes that bring goods to them.

Its demand points are a store's demand for one product. A shipper is whatever serves one: shippers
are numbered as the sites are, and the sources follow on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fclocate.arrays import Floats, Ints, Mask
from fclocate.network.solution import Flows


class Sizes(NamedTuple):
    """Every size that each site can take. A site without any has one that adds nothing."""

    site: Ints
    row: Ints  # of the loaded sizes, or -1
    fixed_cost: Floats
    handling: Floats


class Lanes(NamedTuple):
    """Each carries one product to a site. `cost` is for a unit, with what its start charges."""

    start: Ints
    end: Ints
    product: Ints
    cost: Floats
    km: Floats  # NaN without positions


class Direct(NamedTuple):
    """Sources × demand points, or no rows if nothing goes direct. A missing lane costs infinity."""

    cost: Floats
    km: Floats


@dataclass(frozen=True, eq=False)
class Chain:
    """Without sources, goods start at the sites."""

    sizes: Sizes
    source_costs: Floats  # fixed and unscaled, paid by a source that ships at all
    offer: Ints  # sources × products: the row of the sources' table that makes it, or -1
    shares: Floats | None  # of each source in all that a site takes from the sources
    inbound: Lanes  # from sources
    transfers: Lanes  # from other sites
    direct: Direct
    store: Ints  # of each demand point, ascending
    product: Ints  # of each demand point


@dataclass(frozen=True)
class Design:
    """What is settled before the flows are sought. What is None is chosen at its cheapest."""

    sites: Sequence[int]
    scale: float = 1.0  # of the fixed costs
    size: Ints | None = None  # as in `Upstream`
    sources: Mask | None = None  # those that are paid for
    flows: Flows | None = None  # to the stores
