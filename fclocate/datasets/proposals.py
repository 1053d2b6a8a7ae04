"""Stores candidates that are proposed from the stores, as an ordinary input."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from fclocate import progress
from fclocate.datasets.loading import store_inputs
from fclocate.datasets.pulling import demand_points
from fclocate.datasets.revision import Revision
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs.checked import CheckedInput
from fclocate.words import counted

Origin: TypeAlias = Literal["towns", "stores"]


@dataclass(frozen=True)
class Proposal:
    origin: Origin = "towns"
    min_population: int | None = None
    fixed_cost: float | None = None


def due_proposal(revision: Revision) -> Proposal | None:
    """What to propose, if the revision has no candidates or only those of other stores."""
    earlier = dict(revision.proposal or {})
    is_outdated = earlier.pop("stores_input", revision.stores_input) != revision.stores_input
    can_propose = revision.stores_have_positions and not revision.pairs_input
    if can_propose and (is_outdated or not revision.candidates):
        return Proposal(**earlier)
    return None


def store_proposal(db: Database, revision: Revision, proposal: Proposal) -> tuple[Revision, bool]:
    """Propose candidates while `writing`. Returns the revision, and whether it is new."""
    from fclocate.spatial.greenfield import own_places, towns_among

    progress.step("Proposing candidates")
    demand, places = demand_points(db, revision, None, revision.stores)
    if proposal.origin == "stores":
        choice = own_places(demand, places)
    else:
        choice = towns_among(demand, places, proposal.min_population)
    towns, stores = choice.towns, choice.stores
    if towns.empty and not len(stores):
        raise InputError(
            f"No town of {proposal.min_population:,} or more lies in the stores' countries. Lower "
            "--min-population, or leave it out."
        )
    own = db.frame("store_ids", stores_input=revision.stores_input, stores=stores.tolist())
    own = own.assign(lat=places.lat[stores], lon=places.lon[stores])
    ids = own["store_id"].astype(str)
    if proposal.origin == "towns":
        own, ids = own.assign(name=None), "store-" + ids
    columns = ["id", "name", "lat", "lon"]
    sites = pd.concat([towns[columns], own.assign(id=ids)[columns]], ignore_index=True)
    table = pa.table(
        {
            "fixed_cost": pa.array([proposal.fixed_cost] * len(sites), pa.float64()),
            **{name: pa.array(sites[name], pa.string(), from_pandas=True) for name in columns[:2]},
            **{name: sites[name].to_numpy(float) for name in columns[2:]},
        }
    )
    checked = CheckedInput(
        "candidates",
        f"proposed from {proposal.origin}",
        table,
        boxes=np.tile(sites[["lon", "lat"]].to_numpy(float), 2),
        proposal=vars(proposal) | {"stores_input": revision.stores_input},
    )
    stored = store_inputs(db, revision.dataset, [checked], trust_positions=True)
    parts = [f"{counted(len(towns), 'town')} among the stores (GeoNames)"] * bool(len(towns))
    parts += [f"{len(stores):,} of the stores' own places"] * bool(len(stores))
    progress.note(f"Proposed {counted(len(sites), 'candidate')}: {' and '.join(parts)}.")
    return stored
