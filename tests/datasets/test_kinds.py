"""Each kind of input is described once, and all that reads the description agrees with it."""

from typing import get_args

import pandas as pd
import pytest
from support import ROOT, cli, query

import fclocate
from fclocate.datasets.kinds import KINDS, SLOTS, KindName, function_named
from fclocate.datasets.revision import current_revision
from fclocate.db.connection import connect
from fclocate.db.tables import metadata
from fclocate.inputs.chain.described import read_described
from fclocate.inputs.chain.fields import Field
from fclocate.inputs.headers.roles import CASES, LAYOUTS
from fclocate.inputs.summary import summary
from fclocate.network.units import KM

EXAMPLES = ROOT / "examples"
TABLES = {table.name: table for table in metadata.tables.values()}
TOLLS = (
    Field("road", "the road", required=True, in_key=True),
    Field("store_id", "the store", in_key=True, refers_to="stores"),
    Field("product", "the product", refers_to="demand"),
    Field("toll", "the toll for a trip", "amount", required=True),
    Field("slope", "the slope", "number"),
    Field("limit", "the most trips", "amount", if_empty="no limit"),
)


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_a_description_agrees_with_the_package_and_the_schema(kind):
    assert kind.name in get_args(KindName)
    assert f"load_{kind.name}" in fclocate.__all__
    assert set(kind.referents) <= set(SLOTS)
    assert callable(function_named(kind.reader))
    assert callable(function_named(kind.writer))
    assert bool(kind.slot) == bool(kind.tables)
    if kind.slot:
        assert kind.slot.endswith("_input")  # by which the view revision_inputs finds it
        holder = "inputs" if kind.name in ("stores", "demand") else "revisions"
        assert kind.slot in TABLES[holder].columns
    if kind.fields and kind.name in LAYOUTS:
        roles = {*LAYOUTS[kind.name].roles, *(CASES.roles if kind.name == "demand" else ())}
        assert {field.name for field in kind.fields} <= roles


def test_every_table_of_an_inputs_rows_belongs_to_a_kind():
    """Otherwise `prune` and `drop` would leave its rows behind."""
    of_any_input = {"inputs", "rejected_rows", "input_doubts", "revision_doubts"}
    keyed = {name for name, table in TABLES.items() if "input_id" in table.columns}
    assert keyed - of_any_input == {table for kind in KINDS.values() for table in kind.tables}


def inputs_of(dataset):
    with connect(None) as db:
        return current_revision(db, dataset).inputs


def test_each_kind_is_listed_kept_and_unloaded(name):
    files = {kind: EXAMPLES / f"{kind}.csv" for kind in ("stores", "candidates")}
    files["municipalities"] = EXAMPLES / "municipalities.geojson"
    for kind in ("demand", "sources", "sizes", "lanes"):
        files[kind] = EXAMPLES / "network" / f"{kind}.csv"
    for kind, path in files.items():
        cli("load", kind, name, path)
    cli("load", "municipalities", name, EXAMPLES / "municipalities.geojson", "--level", "region")
    pair = pd.DataFrame({"store_id": ["S06"], "candidate_id": "C1"})
    fclocate.load_costs(name, pair.assign(cost=1))
    assert set(inputs_of(name)) == {*files, "costs"}
    fclocate.load_distances(name, pair.assign(km=19))
    held = inputs_of(name)
    assert set(held) == {*files, "distances"}

    fclocate.prune(name, old=True)
    for kind, input_id in held.items():
        assert query(
            f"SELECT FROM fclocate_data.{KINDS[kind].tables[0]} WHERE input_id = {input_id}"
        )
    listing = (
        "It has stores, demand, candidates, sources, sizes, lanes, municipalities, distances and "
        "region."
    )
    assert listing in cli("unload", "costs", name, status=2).stderr
    for kind in reversed([*files, "distances"]):
        cli("unload", kind, name)
        del held[kind]
        assert inputs_of(name) == held


def read_tolls(tmp_path, text):
    (path := tmp_path / "tolls.csv").write_text(text)
    known = {"stores": ["s1", "s2"], "demand": ["dry"]}
    return read_described("tolls", TOLLS, [path], fclocate.ReadOptions(), known)


def test_a_table_is_read_by_its_fields_alone(tmp_path):
    read = read_tolls(tmp_path, "Road,Store ID,Toll,slope,limit,note\nA,s1,2,-3,,x\nA,,4.5,,7,y\n")
    assert read.table.to_pydict() == {
        "road": ["A", "A"],
        "store_id": ["s1", None],
        "product": [None, None],
        "toll": [2, 4.5],
        "slope": [-3, None],
        "limit": [None, 7],
    }
    assert "limit is empty in 1 row, meaning no limit" in read.doubts_of_files[0]
    assert summary(read, KM) == [
        "2 rows of tolls, with limit of 7, slope of -3 and toll from 2 to 4.5."
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("road,price\nA,1\n", "no column for toll"),
        ("road,toll\nA,-1\n", "'-1' is negative"),
        ("road,toll\nA,free\n", "'free' is not a number"),
        ("road,toll\nA,1\nB,\n", "row 3, column toll: is missing"),
        ("road,toll\nA,1\n,2\n", "row 3, column road: is missing"),
        ("road,toll\nA,1\nA,2\n", "repeats an earlier road and store_id"),
        ("road,toll,store_id\nA,1,s9\n", "'s9' is not among the stores"),
        ("road,toll,product\nA,1,wet\n", "'wet' is no product of the loaded demand"),
    ],
)
def test_a_row_that_breaks_the_description_is_refused(tmp_path, text, cause):
    with pytest.raises(fclocate.InputError, match=cause):
        read_tolls(tmp_path, text)
