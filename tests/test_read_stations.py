"""One table, saved in the ways that people save it."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray as xr

import spatial_ci as sci

NAMES = ["Barragem Cabeço Monteiro", "007", "Seia"]
VALUES = [[31.5, 28.0, np.nan], [40.25, np.nan, 1012.5], [0.0, 19.1, 22.0]]
WIDE = (
    "year,Barragem Cabeço Monteiro,007,Seia\n"
    + "2001,31.5,28,NA\n2002,40.25,NA,1012.5\n2003,0,19.1,22\n"
)
PLACES = "name,lon,lat\nSeia,-7.711,40.423\n007,-7.2,40\nBarragem Cabeço Monteiro,-7.199,39.943\n"
LON, LAT = [-7.199, -7.2, -7.711], [39.943, 40, 40.423]
LONG = "station,year,lon,lat,rain\n" + "".join(
    f"{name},{2001 + t},{LON[k]},{LAT[k]},{VALUES[t][k]}\n"
    for k, name in enumerate(NAMES)
    for t in range(3)
)
BY_YEAR = "station,lon,lat,2001,2002,2003\n" + "".join(
    f"{name},{LON[k]},{LAT[k]},{','.join(str(row[k]) for row in VALUES)}\n"
    for k, name in enumerate(NAMES)
)
WITH_ROWS = WIDE.replace("2001", "lon,-7.199,-7.2,-7.711\nlat,39.943,40,40.423\n2001")


def write(text, name="values.csv"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def workbook(text, name):
    book = openpyxl.Workbook()
    book.active.append(["Annual maxima"])
    for line in text.splitlines():
        cells = line.split(",")
        book.active.append([float(c) if c[-1].isdigit() and c != "007" else c for c in cells])
    book.save(name)
    return name


def each_cell(change):
    return lambda text: "".join(
        ",".join(map(change, line.split(","))) + "\n" for line in text.splitlines()
    )


RESPELLINGS = {
    "plain": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "combining accents": lambda text: text.replace("ç", "c\u0327"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_cell(lambda cell: f'"{cell.replace(".", ",")}"'),
    "thousands": lambda text: text.replace("1012.5", '"1,012.5"'),
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Rainfall, in mm\nSource: SNIRH,,,\n\n" + text,
    "footer": lambda text: text + "\nExported 2024-01-05\nTotal,1,2\n",
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
    "padding": each_cell(lambda cell: f" {cell}\u00a0"),
    "other gaps": lambda text: text.replace("NA", "#N/A", 1).replace("NA", "").replace("nan", "-"),
    "upper-case headings": lambda text: text.replace("year", "YEAR").replace(
        "lon", "Longitude (°)"
    ),
    "true minus signs": lambda text: text.replace("-", "−"),
}


def assert_is_the_table(field):
    assert field.dims == ("replicate", "station")
    assert field.station.values.tolist() == NAMES
    assert field.replicate.values.tolist() == [2001, 2002, 2003]
    np.testing.assert_array_equal(field, VALUES)
    np.testing.assert_array_equal([field.lon, field.lat], [LON, LAT])


@pytest.mark.parametrize("respelling", RESPELLINGS)
def test_respellings(respelling):
    change = RESPELLINGS[respelling]
    assert_is_the_table(sci.read_stations(write(change(WIDE)), write(change(PLACES), "places.csv")))
    for text in (LONG, BY_YEAR, WITH_ROWS):
        assert_is_the_table(sci.read_stations(write(change(text))))


def test_workbooks():
    assert_is_the_table(sci.read_stations(workbook(WIDE, "a.xlsx"), workbook(PLACES, "b.xlsx")))
    assert_is_the_table(sci.read_stations(workbook(LONG, "c.xlsx")))
    assert_is_the_table(sci.read_stations(workbook(BY_YEAR, "d.xlsx")))


def test_sheets_and_dates_in_a_workbook():
    book = openpyxl.Workbook()
    for row in (
        ["date", "A"],
        [datetime.date(2001, 2, 1), 1.125],
        [datetime.date(2001, 3, 1), 2.5],
    ):
        book.active.append(row)
    places = book.create_sheet("places")
    for row in (["id", "lon", "lat"], ["A", 5.125, 45.125]):
        places.append(row)
    book.save("both.xlsx")
    with pytest.raises(ValueError, match="sheet="):
        sci.read_stations("both.xlsx")
    field = sci.read_stations("both.xlsx", sheet="Sheet", coords_sheet="places")
    assert field.sel(replicate="2001-02-01").item() == 1.125 and field.lon.item() == 5.125


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d %b %Y",
        '"%B %d, %Y"',
        "%Y-%m-%dT%H:%M:%SZ",
    ],
)
def test_daily_tables_give_block_maxima(pattern):
    days = xr.date_range("2001", "2002-12-31")
    text = "date,A\n" + "".join(f"{day.strftime(pattern)},{k}\n" for k, day in enumerate(days))
    field = sci.read_stations(write(text))
    np.testing.assert_array_equal(field.replicate, days)
    assert field.spatial_ci.block_maxima().values.ravel().tolist() == [364, 729]


def test_other_ways_to_write_time():
    split = sci.read_stations(write("year,month,day,A\n2001,2,1,5\n2001,2,2,6\n"))
    assert split.shape == (2, 1) and split.sel(replicate="2001-02-02").item() == 6
    water_years = sci.read_stations(write("ano,A\n1998/99,5\n1999/00,6\n"))
    assert water_years.replicate.values.tolist() == [1998, 1999]


@pytest.mark.parametrize(
    ("text", "message", "option", "first"),
    [
        ("date,A\n01/02/2001,5\n03/02/2001,6\n", "line 2.*dayfirst", {"dayfirst": True}, 5),
        (
            "year,A\n2001,-9999\n2002,6\n",
            r"line 2.*na_values=\[-9999\]",
            {"na_values": [-9999]},
            np.nan,
        ),
        ("year,A\n2001,-99\n2002,6\n", r"na_values=\[\]", {"na_values": []}, -99),
        ("year,A\n2001,999.9\n2002,6\n2003,8\n", "999.9 looks like", {"na_values": 999.9}, np.nan),
        ("year,A\n2001,T\n2002,6\n", r"line 2.*na_values=\['T'\]", {"na_values": ["T"]}, np.nan),
        ("year;A\n2001;1,234\n2002;6\n", "decimal=", {"decimal": ","}, 1.234),
        ("id,year,a,b\nA,2001,1,2\nA,2002,3,4\n", "value_column", {"value_column": "b"}, 2),
        ("year,Cabeço\n2001,5\n2002,6\n".encode("cp850"), "encoding=", {"encoding": "cp850"}, 5),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(text, message, option, first):
    with pytest.raises(ValueError, match=message):
        sci.read_stations(write(text))
    np.testing.assert_equal(sci.read_stations(write(text), **option).values[0, 0], first)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("2001,5,6\n2002,7,8\n", "no header"),
        ("year,lon,lat,rain\n2001,5,6,7\n", "station_column"),
        ("year,A,A\n2001,5,6\n", "repeats 'A'"),
        ("year,A\n2001,5\n2001,6\n", r"lines \[2, 3\].*different"),
        ("year,A,B\n2001,5,6\n2OO2,7,8\n", "line 3"),
        ("year,A,B\n2001,5,6\n2002,7,5,8\n2003,1,2\n", "line 3.*no heading"),
        ("year;A\n2001;5,5\n2002;6.5\n", "mixes decimal marks"),
        ("date,A\n13/02/01,5\n14/02/01,6\n", "century"),
        ("date,A\n2001-02-30,5\n", "not a date"),
        ("date,A\n36923,5\n36924,6\n", "not a date"),
    ],
)
def test_broken_tables(text, message):
    with pytest.raises(ValueError, match=message):
        sci.read_stations(write(text))


def test_a_station_without_coordinates_is_named():
    with pytest.raises(ValueError, match="no coordinates for 'Seia'.*'Sea'"):
        sci.read_stations(write(WIDE), write(PLACES.replace("Seia", "Sea"), "places.csv"))


def test_remarks_and_coordinates_given_once():
    remarks = WIDE.replace("Seia", "Seia,Remarks").replace("1012.5", "1012.5,checked")
    with pytest.warns(sci.SpatialCIWarning, match="left out: 'Remarks'"):
        assert_is_the_table(sci.read_stations(write(remarks), write(PLACES, "places.csv")))
    assert_is_the_table(sci.read_stations(write(LONG.replace("2001,-7.2,40,", "2001,,,"))))


def test_a_column_of_means_is_not_a_station():
    with pytest.warns(sci.SpatialCIWarning, match="left out: 'Mean'"):
        field = sci.read_stations(write("year,A,B,Mean\n2001,1,3,2\n2002,5,7,6\n"))
    assert field.station.values.tolist() == ["A", "B"]


def test_a_second_code_is_not_passed_over():
    with pytest.warns(sci.SpatialCIWarning, match="line 3: -99 looks like"):
        sci.read_stations(write("year,A\n2001,-9999\n2002,-99\n2003,5\n"), na_values=[-9999])


@pytest.mark.parametrize("gap", ["NA", "n/a", "-"])
def test_a_station_of_only_gaps_is_kept(gap):
    field = sci.read_stations(write(f"station,2001,2002\nA,1,2\nB,{gap},{gap}\n"))
    assert field.sel(station="B").isnull().all()
