"""Positions in every notation, and x and y that may not be degrees."""

import json

import pytest
import shapely
from support import box, geojson, select

from fclocate import InputError, ReadOptions
from fclocate.inputs.points.reading import read_points

CHICAGO = pytest.approx((41.875, -87.625))


def read(tmp_path, text, **options):
    (tmp_path / "s").write_text(text)
    found = read_points("stores", [tmp_path / "s"], ReadOptions(**options))
    row = found.table.to_pylist()[0]
    return (row["lat"], row["lon"]), found.doubts["kind"].to_pylist()


@pytest.mark.parametrize(
    "cells",
    [
        "41°52'30\"N\t87°37'30\"W",
        "41° 52′ 30″ N\t87° 37′ 30″ W",  # noqa: RUF001
        "N41°52.5'\tW087°37.5'",
        "41 52 30 N\t87 37 30 W",
        "41:52:30\t-87:37:30",
        "41º52,5'n\t87º37,5'w",
        "41-52-30N\t87-37-30W",
        "41.875° N\t87.625W",
        "４１.８７５\t－８７．６２５",  # noqa: RUF001
    ],
)
def test_two_columns(tmp_path, cells):
    assert read(tmp_path, f"id\tlat\tlon\tdemand\na\t{cells}\t1\n") == (CHICAGO, [])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("coordinates", "41.875,-87.625"),
        ("Lat, Long", "41.875, -87.625"),
        ("where", "(41.875 -87.625)"),
        ("lon_lat", "-87.625,41.875"),
        ("coords", "[-87.625, 41.875]"),
        ("gps", "41,875; -87,625"),
        ("place", "41°52'30\"N 87°37'30\"W"),
        ("place", "87.625 W, 41.875 N"),
        ("Location", "1 Main St, Chicago (41.875, -87.625)"),
    ],
)
def test_one_column(tmp_path, header, cell):
    assert read(tmp_path, f"id\t{header}\tdemand\na\t{cell}\t1\n") == (CHICAGO, [])


def test_the_order_in_one_column_can_be_in_doubt(tmp_path):
    text = "id;coords;demand\na;-87.625,41.875;1\n"
    assert read(tmp_path, text)[1] == ["position"]
    assert read(tmp_path, text, swap_lat_lon=True) == (CHICAGO, [])


def test_degrees_and_minutes_in_columns_of_their_own(tmp_path):
    text = "id,LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,demand\na,41,52,30,N,87,37,30,W,1\n"
    assert read(tmp_path, text) == (CHICAGO, [])


def test_a_sign_holds_for_the_minutes_too(tmp_path):
    text = "id;lat;lon;demand\na;-0°15';78°30' O;1\n"
    assert read(tmp_path, text) == ((-0.25, -78.5), ["position"])


@pytest.mark.parametrize("lat", ["41°75'N", "-41°52'N", "41°52.5'30\"", "41 52", "4°1°2"])
def test_what_is_no_position(tmp_path, lat):
    with pytest.raises(InputError, match="row 2, column lat"):
        read(tmp_path, f"id;lat;lon;demand\na;{lat};-87.6;1\n")


def test_a_decimal_comma_is_no_pair(tmp_path):
    with pytest.raises(InputError, match="no column for lat"):
        read(tmp_path, "id;area;demand\na;41,87;1\n")


def test_a_polygon_gives_a_point_inside_it(name, load):
    horseshoe = [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3], [0, 0]]
    areas = [box(5, 5, 6, 6), horseshoe]
    load("stores", geojson(*(({"id": n, "demand": 7}, ring) for n, ring in enumerate(areas))))
    points = select("lon, lat", "stores", name)
    assert points[0] == (5.5, 5.5)
    assert shapely.contains_xy(shapely.Polygon(horseshoe), *points[1])


RECORDS = [
    {"id": 7, "lat": 41.875, "lon": -87.625, "demand": 1.234},
    {"id": "008", "lat": 40.1, "lon": -88.2, "demand": 20},
]
FEATURES = [
    {
        "type": "Feature",
        "properties": {"id": str(row["id"]), "demand": row["demand"]},
        "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
    }
    for row in RECORDS
]
PLACEMARKS = "".join(
    f"<Placemark><name>x</name><ExtendedData><Data name='id'><value>{row['id']}</value></Data>"
    f"<Data name='demand'><value>{row['demand']:.4f}</value></Data></ExtendedData>"
    f"<Point><coordinates>{row['lon']},{row['lat']},0</coordinates></Point></Placemark>"
    for row in RECORDS
)
FILES = {
    "array": json.dumps(RECORDS, indent=1),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "wrapped": json.dumps({"count": 2, "result": {"stores": RECORDS}}),
    "rows": json.dumps([list(RECORDS[0]), *(list(row.values()) for row in RECORDS)]),
    "columns": json.dumps({key: [row[key] for row in RECORDS] for key in RECORDS[0]}),
    "nested": json.dumps(
        [
            {"id": r["id"], "demand": r["demand"], "at": {"lat": r["lat"], "lng": r["lon"]}}
            for r in RECORDS
        ]
    ),
    "features by line": "\n".join(map(json.dumps, FEATURES)),
    "kml": "<?xml version='1.0'?>\n<kml xmlns='http://www.opengis.net/kml/2.2'>"
    f"<Document>{PLACEMARKS}</Document></kml>",
    "csv in brackets": "[id],[lat],[lon],[demand]\n7,41.875,-87.625,1.2340\n008,40.1,-88.2,20\n",
}


@pytest.mark.parametrize("form", FILES)
def test_json_and_kml(name, load, form):
    assert "Warning" not in load("stores", FILES[form])
    assert select("store_id, lat, lon, demand", "stores", name) == [
        ("7", 41.875, -87.625, 1.234),
        ("008", 40.1, -88.2, 20),
    ]


def test_broken_json_is_called_json(load):
    assert "cannot be read as JSON" in load("stores", FILES["array"][:-9], status=2)


def test_x_and_y_are_degrees_in_silence_only_among_towns(name, load):
    assert "Warning" not in load("stores", "id,x,y,demand\na,-87.63,41.88,1\nb,-88.2,40.1,1\n")
    plane = "id,x,y,demand\nA,12.5,14,10\nB,22,18,10\nC,15,71,11\n"
    assert "x and y may not be degrees" in load("stores", plane)
    assert select("kind", "input_warnings", name) == [("position",)]
    assert "Warning" not in load("stores", plane, "--crs", "EPSG:4326")
    said = load("stores", plane.replace("71", "99"), status=2)
    assert "may not be degrees" in said
    assert "--skip-bad-rows" not in said
