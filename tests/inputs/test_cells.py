"""Error values in every kind of workbook, and text in other code pages."""

import re
import struct
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from support import cli, select

from fclocate import ReadOptions
from fclocate.inputs.formats.error_cells import error_cells
from fclocate.inputs.points.reading import read_points

ROWS = [
    ["id", "name", "lat", "lon", "fixed_cost", "capacity", "memo"],
    ["A", "Ames", 42.0, -93.6, 10, 5, "x"],
    ["B", "Bly", 42.4, -93.0, 10, 5, "y"],
]


def write_xlsx(path, rows, column):
    book = openpyxl.Workbook()
    book.active.title, sheet = "Empty", book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    sheet.cell(3, column + 1, "#REF!")
    book.save(path)


def write_xls(path, rows, column):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    sheet.row(2).set_cell_error(column, "#REF!")
    book.save(path)


def write_ods(path, rows, column):
    """As LibreOffice does: an empty string that shows as the error."""
    frame = pd.DataFrame(rows, dtype=object)
    frame.iloc[2, column] = "HERE"
    frame.to_excel(path.with_stem("plain"), header=False, index=False, engine="odf")
    error = (
        b'<table:table-cell table:formula="of:=#REF!" office:value-type="string" '
        b'office:string-value=""><text:p>#REF!</text:p></table:table-cell>'
    )
    cell = rb"<table:table-cell[^>]*><text:p[^>]*>HERE</text:p></table:table-cell>"
    with zipfile.ZipFile(path.with_stem("plain")) as plain, zipfile.ZipFile(path, "w") as changed:
        for member in plain.namelist():
            changed.writestr(member, re.sub(cell, error, plain.read(member)))


def write_csv(path, rows, column):
    frame = pd.DataFrame(rows, dtype=object)
    frame.iloc[2, column] = "#REF!"
    frame.to_csv(path, header=False, index=False)


WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods, "csv": write_csv}


@pytest.mark.parametrize("form", WRITERS)
def test_an_error_value_is_a_fault_in_every_column_that_is_used(name, tmp_path, form):
    path = tmp_path / f"sites.{form}"
    for column, header in enumerate(ROWS[0][:-1]):
        WRITERS[form](path, ROWS, column)
        said = cli("load", "candidates", name, path, status=2).stderr
        assert f"row 3, column {header}: '#REF!' is a spreadsheet's error value" in said
        assert "1 fault in" in said
    WRITERS[form](path, ROWS, 6)
    assert "#REF! in row 3" in cli("load", "candidates", name, path).stderr
    assert select("kind", "input_warnings", name) == [("error_value",)]


@pytest.mark.parametrize("form", WRITERS)
def test_an_error_value_forbids_no_pair(name, tmp_path, form):
    path = tmp_path / f"costs.{form}"
    WRITERS[form](path, [["store", "W1", "W2"], ["S1", 1, 5], ["S2", 1, 5]], 1)
    said = cli("load", "costs", name, path, status=2).stderr
    assert "row 3, column W1: '#REF!'" in said
    assert "--skip-bad-rows" not in said


def test_a_formula_without_its_result_is_not_empty(name, tmp_path):
    pd.DataFrame({"store": ["S1"], "W1": ["=1+1"], "W2": 3}).to_excel(
        tmp_path / "costs.xlsx", index=False, engine="openpyxl"
    )
    said = cli("load", "costs", name, tmp_path / "costs.xlsx", status=2).stderr
    assert "column W1: '#UNCALCULATED!'" in said


def test_error_values_in_a_binary_workbook(tmp_path):
    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = bytes(8) + wide("rId1") + wide("Data")
    with zipfile.ZipFile(tmp_path / "book.xlsb", "w") as book:
        book.writestr("xl/workbook.bin", b"\x9c\x01" + bytes([len(sheet)]) + sheet)
        links = '<Relationships><Relationship Id="rId1" Target="worksheets/s.bin"/></Relationships>'
        book.writestr("xl/_rels/workbook.bin.rels", links)
        row, error = struct.pack("<BBI", 0, 4, 2), struct.pack("<BBIIB", 3, 9, 1, 0, 23)
        book.writestr("xl/worksheets/s.bin", row + error)
    assert error_cells(tmp_path / "book.xlsb", "Data") == [(2, 1, "#REF!")]


RUSSIAN = "Москва Казань Самара Омск Пермь Воронеж Волгоград Челябинск"
JAPANESE = "東京都新宿区 大阪市 名古屋市 さいたま市 横浜センター 札幌市 福岡市 つくば店"
TOWNS = {
    "cp1251": RUSSIAN,
    "koi8_r": RUSSIAN,
    "cp866": RUSSIAN,
    "cp932": JAPANESE,
    "euc_jp": JAPANESE,
    "cp949": "서울특별시 부산광역시 인천 대구 대전 광주 수원시 울산 제주도",
    "gb18030": "北京市 上海市 广州市 深圳市 天津市 重庆市 成都市 武汉市",
    "cp950": "台北市 新北市 桃園市 台中市 台南市 高雄市 基隆市 新竹市",
    "cp1252": "Açaí São Münchën Ålesund Éze Cœur ÓBIDOS Mañón",
}


def names_read(tmp_path, names, encoding):
    rows = "".join(f"{n},{town},40.{n},30,1\n" for n, town in enumerate(names))
    (tmp_path / "s.csv").write_bytes(f"id,name,lat,lon,demand\n{rows}".encode(encoding))
    found = read_points("stores", [tmp_path / "s.csv"], ReadOptions())
    return found.table["name"].to_pylist(), "encoding" in found.doubts["kind"].to_pylist()


@pytest.mark.parametrize("encoding", TOWNS)
def test_a_code_page_is_recognised_or_else_in_doubt(tmp_path, encoding):
    names = TOWNS[encoding].split()
    assert names_read(tmp_path, names, encoding)[0] == names
    for some in (names[start:end] for end in range(1, len(names)) for start in range(end)):
        read, is_in_doubt = names_read(tmp_path, some, encoding)
        assert read == some or is_in_doubt, (some, read)


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp1250", "Łódź Wrocław"), ("cp850", "São João"), ("cp1253", "Αθήνα")]
)
def test_other_code_pages_are_in_doubt(tmp_path, encoding, names):
    assert names_read(tmp_path, names.split(), encoding)[1]
