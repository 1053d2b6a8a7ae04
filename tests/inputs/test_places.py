"""`--places`: positions by postcode or by town."""

import zipfile

import pandas as pd
import pytest
from support import cli, select

import fclocate

TOWNS = """code,name,state,lat,lon
11,São João d'Aliança,GO,-14.7,-47.5
12,Bom Jesus,PI,-9.1,-44.4
13,Bom Jesus,RS,-28.7,-50.4
14,Saint Paul,MN,44.9,-93.1
15,Москва,RU,55.8,37.6
"""
POSTCODES = [
    ("US", "02134", 'Allston "Village', "Massachusetts", "MA", 42.35, -71.13),
    ("US", "97201", "Portland", "Oregon", "OR", 45.50, -122.69),
    ("US", "97202", "Portland", "Oregon", "OR", 45.48, -122.64),
    ("US", "97203", "Portland", "Oregon", "OR", 45.46, -122.59),
    ("US", "04101", "Portland", "Maine", "ME", 43.66, -70.26),
    ("DE", "97201", "Höchberg", "Bayern", "BY", 49.78, 9.88),
    ("GB", "SW1A", "London", "England", "ENG", 51.5, -0.13),
]


@pytest.fixture
def towns(tmp_path):
    (tmp_path / "towns.csv").write_text(TOWNS)
    return "--places", tmp_path / "towns.csv"


@pytest.fixture
def postcodes(tmp_path):
    lines = ["\t".join(map(str, [*row[:5], *[""] * 4, *row[5:], 4])) for row in POSTCODES]
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("readme.txt", "Not a table.")
        archive.writestr("allCountries.txt", "\n".join(lines))
    return "--places", tmp_path / "all.zip"


def test_towns_whatever_their_spelling(name, load, towns):
    rows = {
        "St. Paul,": 44.9,
        "Bom Jesus - PI,": -9.1,
        "Москва".upper() + ",": 55.8,
        "012,": -9.1,
        "SAO JOAO D ALIANCA,go": -14.7,
        "bom jesus,RS": -28.7,
    }
    said = load("stores", "\n".join(["city,uf", *rows]), *towns, "--trust-positions")
    assert "placed 6 by town" in said
    assert [lat for (lat,) in select("lat", "stores", name)] == list(rows.values())


def test_what_is_unmatched_or_unclear_is_a_fault_with_its_demand(name, load, towns):
    text = "id,city,state,demand\na,Bom Jesus,PI,94\nb,Bom Jesus,,3\nc,Bom Jesus,GO,2\nd,Oz,PI,1\n"
    said = load("stores", text, *towns, status=2)
    assert "row 3, column city, state: 'Bom Jesus, ' is in several states" in said
    assert "'Bom Jesus, GO' is not among the places" in said
    assert "6 of 100 in demand (6.0%)" in said
    assert "Oz PI (1)" in load("stores", text, *towns, "--skip-bad-rows")
    assert select("store_id", "stores", name) == [("a",)]
    assert len(select("1", "rejected_rows", name)) == 3


def test_geonames_postcodes_as_published(name, load, postcodes):
    rows = {
        "2134,,,": 42.35,
        "02134-1234,,,": 42.35,
        "97201,,,US": 45.5,
        "97201,,Bayern,": 49.78,
        "97201,Portland,,": 45.5,
        "sw1a 1aa,,,": 51.5,
        "99999,Portland,Oregon,": 45.48,
        ",Portland,ME,": 43.66,
    }
    load(
        "stores", "\n".join(["ZIP Code,town,state,country", *rows]), *postcodes, "--trust-positions"
    )
    assert [lat for (lat,) in select("lat", "stores", name)] == list(rows.values())
    assert select("attributes ->> 'ZIP Code'", "stores", name)[0] == ("2134",)
    said = load("stores", "zip,state\n97201,\n04101,OR\n02134,MA\n", *postcodes, status=2)
    assert "'97201, ' may be any of several places" in said
    assert "'04101, OR' has a postcode of another state" in said


def test_a_row_keeps_its_own_position_and_candidates_are_found_too(name, load, towns):
    text = "id;sitio;lat;lon\nA;Bom Jesus/RS;;\nB;Nowhere;-20,5;-45,5\n"
    assert "--column town=HEADER" in load(
        "candidates", "lat,lon,cost\n,,1\n1,2,1", *towns, status=2
    )
    load("candidates", text, *towns, "--column", "town=sitio")
    assert select("lat, lon", "candidates", name) == [(-28.7, -50.4), (-20.5, -45.5)]


def test_a_table_of_places_must_have_positions(load, tmp_path):
    (tmp_path / "bare.csv").write_text("name,state\nX,Y\n")
    said = load("stores", "city,demand\nX,1\n", "--places", tmp_path / "bare.csv", status=2)
    assert "--places" in said
    assert "no column for lat" in said
    assert "--places FILE" in load("stores", "city,demand\nX,1\n", status=2)


def test_the_drugstores_without_their_coordinates(name, data, tmp_path):
    stores = pd.read_csv(data / "brazil" / "drugstores.csv").drop(columns=["lat", "lon"])
    stores.to_csv(tmp_path / "stores.csv", index=False)
    seats = data / "brazil" / "seats.csv"
    said = cli("load", "stores", name, tmp_path / "stores.csv", "--places", seats, status=2).stderr
    assert "is not among the places" in said
    options = fclocate.ReadOptions(skip_bad_rows=True)
    loaded = fclocate.load_stores(name, stores, places=seats, options=options)
    assert loaded.rows + loaded.rejected == 28_977
    assert loaded.rejected == 38  # other spellings, such as Parati for Paraty


@pytest.mark.parametrize("header", ["Country", "Ship Country"])
def test_a_country_by_name_or_code_rules_out_the_others(name, load, postcodes, header):
    text = f"zip,{header}\n97201,USA\n97201,Germany\n97201,Alemanha\nSW1A,UK\n02134,Narnia\n"
    load("stores", text, *postcodes, "--trust-positions")
    assert [lat for (lat,) in select("lat", "stores", name)] == [45.5, 49.78, 49.78, 51.5, 42.35]
    said = load(
        "stores", f"zip,{header}\n02134,France\n04101,United States\n", *postcodes, status=2
    )
    assert "1 fault in 1 of 2 rows" in said
    assert "'02134, France' is not among the places" in said


def test_a_postcode_far_from_its_town_is_a_doubt(name, load, postcodes):
    assert "lies far" not in load("stores", "zip,city\n04101,Portland\n02134,Boston\n", *postcodes)
    assert "such as 02134 Portland" in load("stores", "zip,city\n02134,Portland\n", *postcodes)
    assert select("lat", "stores", name) == [(42.35,)]
    assert select("kind", "input_warnings", name) == [("position",)]


@pytest.mark.parametrize(("listed", "given"), [("BE-WAL", "Hainaut"), ("BE-WHT", "BE-WAL")])
def test_a_state_may_be_of_another_level_than_the_table(name, load, tmp_path, listed, given):
    places = tmp_path / "belgium.csv"
    places.write_text(
        f"name,state,country,lat,lon\nCharleroi,{listed},BE,50.41,4.44\nGent,BE-VLG,BE,51.05,3.72\n"
    )
    load("stores", f"city,state\nCharleroi,{given}\n", "--places", places)
    assert select("lat", "stores", name) == [(50.41,)]
    said = load("stores", "city,state\nCharleroi,Antwerpen\n", "--places", places, status=2)
    assert "is not among the places" in said


def test_a_sales_region_is_no_state(name, load, towns):
    load("stores", "city,region\nSaint Paul,Midwest\n", *towns)
    assert select("lat", "stores", name) == [(44.9,)]
    load("stores", "city,region\nBom Jesus,PI\n", *towns)
    assert select("lat", "stores", name) == [(-9.1,)]
