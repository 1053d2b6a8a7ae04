"""`unload`: a new revision without one input."""

from typing import Literal, TypeAlias, get_args

from fclocate.datasets import added_sites
from fclocate.datasets.access import using, writing
from fclocate.datasets.loading import store_inputs
from fclocate.datasets.loads import Load
from fclocate.datasets.revision import Revision, current_revision
from fclocate.datasets.warnings import warn_after_load
from fclocate.errors import InputError
from fclocate.network.options import check_choice
from fclocate.words import in_prose

Kind: TypeAlias = Literal[
    "stores",
    "demand",
    "shipments",
    "candidates",
    "sources",
    "sizes",
    "lanes",
    "municipalities",
    "costs",
    "distances",
]


def unload(
    kind: Kind, dataset: str, *, level: str | None = None, database: str | None = None
) -> Load:
    """Take an input away. Earlier revisions and their runs keep it.

    The stores take their loaded demand with them, and shipments the sites that they added.
    `level` names boundaries other than the municipalities.
    """
    check_choice("The kind of input", kind, get_args(Kind))
    if level is not None and kind != "municipalities":
        raise InputError("--level goes with municipalities.")
    name = kind if level in (None, "municipality") else str(level)
    with using(dataset, database) as db, writing(db, dataset):
        current = current_revision(db, dataset)
        if name not in (held := _held(current)):
            has = f"It has {in_prose(held, 20)}." if held else "It is empty."
            raise InputError(f"'{dataset}' has no {name} to take away. {has}")
        without, inputs = ["stores", "demand"] if kind in ("stores", "shipments") else [name], []
        if kind == "shipments" and not current.proposal:
            others = added_sites.loaded_sites(db, current, but=added_sites.SHIPMENTS)
            without += ["candidates"] * (others is None)
            inputs += [others] if others and len(others.table) < current.candidates else []
        revision, _ = store_inputs(
            db, dataset, inputs, trust_positions=bool(inputs), without=without
        )
        warn_after_load(db, revision, without)
    return Load(dataset, name, 0, 0, revision.revision, True)


def _held(revision: Revision) -> list[str]:
    inputs = {
        "stores": revision.stores_input,
        "demand": revision.demand_input,
        "shipments": revision.stores_are_destinations,
        "candidates": revision.candidates_input,
        "sources": revision.sources_input,
        "sizes": revision.sizes_input,
        "lanes": revision.lanes_input,
        "municipalities": revision.boundaries_input,
        str(revision.pairs_kind): revision.pairs_input,
    }
    return [kind for kind, is_held in (inputs | revision.levels).items() if is_held]
