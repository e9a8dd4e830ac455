"""How a table's layout is decided, shown and overruled."""

import ast
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spatial_ci as sci
from spatial_ci._cli import main

NAN = np.nan
TWO = "year,A,B\n2001,1.5,2.5\n2002,3.5,4.5\n"
TWO_VALUES = {"A": [1.5, 3.5], "B": [2.5, 4.5]}


def write(text, name="values.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def read(text, places=None, **options):
    return sci.read_stations(write(text), places and write(places, "places.csv"), **options)


def read_folder(files, **options):
    for name, text in files.items():
        write(text, f"gauges/{name}.csv")
    return sci.read_stations("gauges", **options)


def assert_holds(field, expected):
    assert field.station.values.tolist() == list(expected)
    np.testing.assert_array_equal(field.T, list(expected.values()))


def days(field):
    return field.replicate.dt.strftime("%Y-%m-%d").values.tolist()


def calls_in(refusal):
    found = re.findall(r"read_stations\(\.\.\., (\w+)=(.*)\) if ", str(refusal.value))
    return [{name: ast.literal_eval(value)} for name, value in found]


@pytest.mark.parametrize(
    "text",
    [
        "Printed:,2020-05-06\n" + TWO,
        "Station,Long Lake\n" + TWO,
        "Rain, by year, in mm\n" + TWO.replace("year,A", "Anno,A"),
        "latitude,longitude,elevation\n40.1,-7.2,500\n\n" + TWO,
        "".join(f"note {k}\n" for k in range(500)) + TWO,
        TWO.replace("year,A,B\n", "Anno,A,B\n,mm,mm\n"),
        TWO.replace("year,A,B\n", "Anno,A,B\nunit,mm,in\n"),
        "#" + TWO,
        TWO + "Elevation,in metres\n",
        'year A B\n"1" 2001 1.5 2.5\n"2" 2002 3.5 4.5\n',
        '"A" "B"\n"2001" 1.5 2.5\n"2002" 3.5 4.5\n',
        '"station" "year" "rain"\n"1" "A" 2001 1.5\n"2" "A" 2002 3.5\n"3" "B" 2001 2.5\n'
        '"4" "B" 2002 4.5\n',
        "2001,2002,town\n1.5,3.5,A\n2.5,4.5,B\n",
        "town,opened,2001,2002\nA,1950,1.5,3.5\nB,1951,2.5,4.5\n",
        ",town,2001,2002\n7,A,1.5,3.5\n8,B,2.5,4.5\n",
        "town,2001,2002\nA,1.5,3.5\nB,2.5,4.5\nMean of all,2,4\n",
        "year,A,B,Max,Total\n2001,1.5,2.5,2.5,4\n2002,3.5,4.5,4.5,8\n",
        "year,day,A,B\n2001,230,1.5,2.5\n2002,17,3.5,4.5\n",
        "station,year,Q,area\nA,2001,1.5,9.1\nA,2002,3.5,9.1\nB,2001,2.5,7\nB,2002,4.5,7\n",
        "station,year,height,area\nA,2001,1.5,9\nA,2002,3.5,9\nB,2001,2.5,7\nB,2002,4.5,7\n",
        "id,name,year,rain\n1,A,2001,1.5\n2,A,2002,3.5\n3,B,2001,2.5\n4,B,2002,4.5\n",
        # Second headers.
        "year,A,B\n2001,1.5,2.5\nyear,B,A\n2002,4.5,3.5\n",
        "year,A,B\n2001,1.5,2.5\n\nB,YEAR,A\n4.5,2002,3.5\n",
        "town,2001,2002\nA,1.5,3.5\ntown,2002,2001\nB,4.5,2.5\n",
        "year,A,B\n2001,1.5,2.5\nGauge moved, new mast, same field\n2002,3.5,4.5\n",
        "site_no,year,71_00060\n15s,4d,9n\nA,2001,1.5\nA,2002,3.5\n#\n"
        "site_no,year,85_00060\n15s,4d,9n\nB,2001,2.5\nB,2002,4.5\n",
    ],
)
@pytest.mark.parametrize("limit", [0, 2**18])
def test_one_network_in_many_layouts(text, limit, monkeypatch):
    monkeypatch.setattr("spatial_ci._files.stations.sheets.delimited._SMALL_FILE_BYTES", limit)
    field = read(text)
    assert field.replicate.values.tolist() == [2001, 2002]
    assert_holds(field, TWO_VALUES)


@pytest.mark.parametrize(
    "name", ["Max", "Media", "Mean", "QC", "Flag Creek", "Site", "Gauge No. 7", "Mo", "Lat", "May"]
)
def test_a_word_does_not_overrule_a_station(name):
    values = {"A": [31, 32, 31, 35], name: [38, 30, 38, 30], "B": [33, 31, 34, 36]}
    frame = pd.DataFrame(values, pd.RangeIndex(2001, 2005))
    with warnings.catch_warnings(action="error"):
        assert_holds(read(frame.to_csv(index_label="year")), values)
        assert_holds(read(frame.T.to_csv()), values)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        (
            ",2001,2002\n1961,1.5,2.5\n1962,3.5,4.5\n",
            [{"2001": [1.5, 3.5], "2002": [2.5, 4.5]}, {"1961": [1.5, 2.5], "1962": [3.5, 4.5]}],
        ),
        (
            "station,year,mm,days\nA,2001,20.5,1\nA,2002,7.5,2\n",
            [{"A": [20.5, 7.5]}, {"A": [1, 2]}],
        ),
        (
            "Pegel,year,A\nX,2001,1.5\nX,2002,2.5\nY,2003,3.5\nY,2004,4.5\n",
            [{"X": [1.5, 2.5, NAN, NAN], "Y": [NAN, NAN, 3.5, 4.5]}, {"A": [1.5, 2.5, 3.5, 4.5]}],
        ),
        (
            "Pegel,year,rain\n17,2001,1.5\n17,2002,3.5\n45,2001,2.5\n45,2002,4.5\n",
            [{"17": [1.5, 3.5], "45": [2.5, 4.5]}],
        ),
    ],
)
def test_each_reading_gets_its_call(text, readings):
    with pytest.raises(ValueError) as refusal:
        read(text)
    for call, expected in zip(calls_in(refusal), readings, strict=True):
        assert_holds(read(text, **call), expected)


def test_the_account_names_every_decision():
    text = "Rain\nn;year;A;A_flag;B\n1;2001;1,5;0;2,5\n2;2002;3,5;1;4,5\n"
    assert read(text, "code,lat,lon\nA,1,2\nB,3,4\n").table_layout == (
        "values.csv: header on line 2; wide, so a row holds one time; time in 'year'; "
        "values in 'A', 'B'; row numbers in 'n' left out; flags in 'A_flag' left out | "
        "places.csv: header on line 1; station labels in 'code'; position in 'lon', 'lat'"
    )


@pytest.mark.parametrize(
    ("text", "places", "shown"),
    [
        ("Rain\nyear,A\n2001,T\n2002,6\n", None, r"1 \(title\): 'Rain'\n  2 \(header\): 'year,A'"),
        ("year,A\n2001,5\n2001,6\n", None, "3: '2001,6'\nUnderstood as .*values in 'A'"),
        ("2001,5,6\n2002,7,8\n", None, "1: '2001,5,6'.*\n.*\nUnderstood as values.csv: no header"),
        (TWO, "name,lon,lat\nA,1,2\n", r"lines of places.csv:\n  1 \(header\): 'name,lon,lat'"),
    ],
)
def test_a_refusal_shows_the_first_lines_once(text, places, shown):
    with pytest.raises(ValueError, match=shown) as refusal:
        read(text, places)
    assert str(refusal.value).count("The first lines") == 1


def test_longitudes_are_never_labels():
    with pytest.raises(ValueError, match="no column that names the stations"):
        read("lon,lat,2001,2002\n-7.5,40,1,2\n-7.6,41,3,4\n")


def test_a_stray_full_stop_in_a_label_is_pointed_out():
    with pytest.warns(sci.SpatialCIWarning, match="'Seia.' and 'Seia' are read as two"):
        read("station,year,rain\nSeia,2001,1\nSeia.,2002,2\n")


def test_the_header_can_be_chosen():
    text = "Anno,Norte,Sul\nAnno,A,B\n2001,1.5,2.5\n2002,3.5,4.5\n"
    with pytest.warns(sci.SpatialCIWarning, match="line 1 is read as the header.*header=2"):
        assert read(text).station.values.tolist() == ["Norte", "Sul"]
    assert_holds(read(text, "id,lon,lat\nA,1,2\nB,3,4\n", header=2), TWO_VALUES)
    assert_holds(sci.read_stations(pd.read_csv(write(text)), header=2), TWO_VALUES)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"header": 0}, "at least 1"),
        ({"header": 9}, "nothing on line 9"),
        ({"shape": "tall"}, "'wide', 'long', 'by_station'"),
        ({"shape": "by_station"}, "no years or dates in its header"),
        ({"shape": "wide", "station_column": "A"}, "Leave out station_column"),
        ({"time_column": "A", "value_column": "A"}, "two roles"),
    ],
)
def test_choices_that_cannot_be(options, message):
    with pytest.raises(ValueError, match=message):
        read(TWO, **options)


def test_a_column_that_was_left_out_can_be_kept():
    text = "year,A,B,Mean\n2001,1,3,2\n2002,5,7,6\n"
    with pytest.warns(sci.SpatialCIWarning, match="'Mean'.*value_column="):
        read(text)
    assert_holds(read(text, value_column=["A", "Mean"]), {"A": [1, 5], "Mean": [2, 6]})


@pytest.mark.parametrize(
    "second", ["year,A,C", "Anno,C,D", "year,A", "year,A,B,C"], ids=lambda header: header
)
def test_a_second_header_with_other_columns_is_refused(second):
    row = "2003" + ",9.5" * second.count(",")
    with pytest.raises(ValueError, match="line 4: a second header.*header=4"):
        read(f"{TWO}{second}\n{row}\n")
    assert_holds(
        read(f"{TWO}{second}\n{row}\n", header=4), dict.fromkeys(second.split(",")[1:], [9.5])
    )


@pytest.mark.slow
def test_what_lies_far_down_a_large_file_is_seen():
    dates = (np.datetime64("1901-01-01") + np.arange(300_000)).astype(str)
    rows = [f"{date},1.5,2.5" for date in dates]
    for place in (5000, 2**17, 2**18):  # pandas works in chunks of such sizes
        with pytest.raises(ValueError, match=f"line {place + 2}: column 4 has a value"):
            read(
                "\n".join(
                    ["date,A,B", *rows[:place], f"{dates[place]},1,5,2.5", *rows[place + 1 :]]
                )
            )
    rows[-1] = f"{dates[-1]},0.30000000000000004,94.06209803241553"
    field = read("\n".join(["date,A,B", *rows, "Source: agency, daily, provisional, 2 pages"]))
    assert field[-1].values.tolist() == [0.30000000000000004, 94.06209803241553]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"A_2001": "2001,1", "B_2002-2003": "2002,2"}, {"A": [1, NAN], "B": [NAN, 2]}),
        (
            {"A_2001": "2001,1", "A_2002": "2002,2", "B_2001": "2001,3"},
            {"A": [1, 2], "B": [3, NAN]},
        ),
        ({"A_2000-2001": "2001,1", "A_2002-2009": "2003,2"}, {"A": [1, 2]}),
        ({"g_2009": "2001,1", "g_2016": "2002,2"}, {"g_2009": [1, NAN], "g_2016": [NAN, 2]}),
        ({"g_2001": "2001,1\n2002,2", "g_2002": "2002,3"}, {"g_2001": [1, 2], "g_2002": [NAN, 3]}),
        ({"2001": "2001,1", "2002": "2002,2"}, {"rain": [1, 2]}),
    ],
)
def test_years_in_the_names_of_files(files, expected):
    assert_holds(read_folder({k: f"year,rain\n{rows}\n" for k, rows in files.items()}), expected)


def test_files_are_neither_merged_nor_split_on_a_guess():
    files = {"new": "year,Seia\n2002,2\n", "old": "year,Seia\n2001,1\n"}
    with pytest.raises(ValueError, match="never disagree") as refusal:
        read_folder(files)
    one, two = calls_in(refusal)
    assert_holds(read_folder(files, **one), {"Seia": [1, 2]})
    assert_holds(read_folder(files, **two), {"new": [NAN, 2], "old": [1, NAN]})


def test_yearly_files_of_one_station():
    files = {"rain_2001": "year,Seia\n2001,1\n", "rain_2002": "year,Seia\n2002,2\n"}
    assert_holds(read_folder(files), {"Seia": [1, 2]})


def test_files_with_several_quantities():
    files = {"A": "year,rain,tmax\n2001,1,30\n", "B": "year,rain,tmax\n2002,2,31\n"}
    with pytest.raises(ValueError, match="look like quantities") as refusal:
        read_folder(files)
    assert_holds(read_folder(files, **calls_in(refusal)[1]), {"A": [30, NAN], "B": [NAN, 31]})


@pytest.mark.parametrize(
    "months",
    [
        "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec",
        "JAN,FEV,MAR,ABR,MAI,JUN,JUL,AGO,SET,OUT,NOV,DEZ",
    ],
)
def test_a_year_by_month_table(months):
    values = np.arange(24).reshape(2, 12) + 0.5
    rows = [",".join(map(str, [2001 + k, *row, row.sum()])) for k, row in enumerate(values)]
    field = read("\n".join([f"year,{months},Annual", *rows]))
    assert_holds(field, {"values": values.ravel()})
    assert (field.replicate == pd.date_range("2001", periods=24, freq="MS")).all()
    assert read("\n".join([f"year,{months},Annual", *rows]), shape="wide").shape == (2, 13)


def test_months_of_several_stations_and_of_a_winter():
    field = read("station,year,Dec,Jan,Feb\nA,2001,1,2,3\nB,2001,4,5,6\n")
    assert_holds(field, {"A": [1, 2, 3], "B": [4, 5, 6]})
    assert days(field) == ["2000-12-01", "2001-01-01", "2001-02-01"]


def test_days_across_are_not_stations():
    text = "year,month," + ",".join(map(str, range(1, 32))) + "\n2001,1" + ",0.5" * 31 + "\n"
    with pytest.raises(ValueError, match="each day of the month.*shape='wide'"):
        read(text)
    assert read(text, shape="wide").shape == (1, 31)


@pytest.mark.parametrize(
    "text",
    [
        "year,month,day,A\n2001.0,2.0,1.0,5\n2001.0,2.0,2.0,6\n",
        "YYYY MM DD A\n2001 2 1 5\n2001 2 2 6\n",
        "year,month,day,A\n2001,Feb,1,5\n2001,Feb,2,6\n",
        "year,doy,A\n2001,32,5\n2001,33,6\n",
        "date,day,A\n2001-02-01,32,5\n2001-02-02,33,6\n",
        "date,day,A\n2001-02-01,Thu,5\n2001-02-02,Fri,6\n",
        "date,A\n2001-02-00,5\n2001-02-02,6\n",
        "date,A\n1 Fev 2001,5\n2 Fev 2001,6\n",
    ],
)
def test_more_ways_to_write_a_day(text):
    field = read(text)
    assert_holds(field, {"A": [5, 6]})
    assert days(field) == ["2001-02-01", "2001-02-02"]


@pytest.mark.parametrize("day", ["12-31", "09-30", "01-01"])
def test_stamped_maxima_keep_their_dates(day):
    rows = [
        f"{name},{y}-{day},{y - 2000}"
        for k, name in enumerate("ABC")
        for y in range(2001 + 4 * k, 2007 + 4 * k)
    ]
    field = read("\n".join(["station,date,rain", *rows]))
    assert days(field) == [f"{year}-{day}" for year in range(2001, 2015)]
    np.testing.assert_array_equal(field.max("station"), range(1, 15))


def test_peaks_of_late_autumn_keep_their_year():
    rows = [f"{name},{y}-11-{k + 1:02},{y}" for k, name in enumerate("AB") for y in (2001, 2002)]
    field = read("\n".join(["station,date,peak", *rows]))
    assert field.replicate.values.tolist() == field[:, 0].values.tolist() == [2001, 2002]


def test_peaks_without_a_day_or_a_month():
    text = "site_no,peak_dt,peak_va\n01,1936-11-00,1\n01,1938-00-00,2\n02,1938-05-22,3\n"
    with pytest.warns(sci.SpatialCIWarning, match="line 2.*00 is read as 01"):
        field = read(text, water_year=10)
    assert field.replicate.values.tolist() == [1937, 1938]
    assert_holds(field, {"01": [1, 2], "02": [NAN, 3]})


def test_the_index_of_a_dataframe():
    field = sci.read_stations(pd.DataFrame(TWO_VALUES, range(2001, 2003)))
    assert field.replicate.values.tolist() == [2001, 2002]
    assert_holds(field, TWO_VALUES)
    sliced = pd.DataFrame({"year": [2001, 2002], **TWO_VALUES}, range(1700, 1702))
    xr.testing.assert_equal(sci.read_stations(sliced), field)


@pytest.mark.parametrize(
    "places",
    [
        "id,Lon (E/W),Lat (N/S)\nA,-70.5,-33.25\nB,2.5,4.5\n",
        "id,lon (west negative),lat (S<0)\nA,-70.5,-33.25\nB,2.5,4.5\n",
        "id,Gauge's longitude,Gauge's latitude\nA,-70.5,-33.25\nB,2.5,4.5\n",
        "id,Longitude (d m s),Latitude (d m s)\nA,-70 30 0,-33 15 0\nB,2 30 0,4 30 0\n",
        "id,lon (°W),lat (°S)\nA,70.5,33.25\nB,2.5 E,4.5 N\n",
        "id,lon,lon_dir,lat,lat_dir\nA,70.5,W,33.25,S\nB,2.5,E,4.5,N\n",
        "id,lat,,lon,\nA,33.25,S,70.5,W\nB,4.5,N,2.5,E\n",
        "id,lon,lat,aspect\nA,-70.5,-33.25,S\nB,2.5,4.5,S\n",
        "id,lat_deg,lat_min,NS,lon_deg,lon_min,EW\nA,33,15,S,70,30,W\nB,4,30,N,2,30,E\n",
        "id,lat_va,long_va,dec_lat,dec_long\nA,331500,0703000,-33.25,-70.5\nB,43000,23000,4.5,2.5\n",
        '"lon" "lat"\n"A" -70.5 -33.25\n"B" 2.5 4.5\n',
        "id,Long name,lon,lat\nA,Alpha,-70.5,-33.25\nB,Beta,2.5,4.5\n",
    ],
)
def test_both_hemispheres(places):
    field = read(TWO, places)
    assert (field.lon.values.tolist(), field.lat.values.tolist()) == ([-70.5, 2.5], [-33.25, 4.5])


def test_a_code_is_no_place_but_kansas_is():
    places = "id,lon,lat\nA,-99.9,38.5\nB,-99.9,-99.9\n"
    with pytest.raises(ValueError, match=r"line 3: -99.9 looks.*na_values=\[-99.9\]"):
        read(TWO, places)
    field = read(TWO, places, na_values=[-99.9])
    np.testing.assert_array_equal([field.lon, field.lat], [[-99.9, NAN], [38.5, NAN]])


def test_a_sign_against_its_hemisphere_is_refused():
    with pytest.raises(ValueError, match="line 3: the sign of 'lat' contradicts 'NS'"):
        read(TWO, "id,lon,lat,NS\nA,1,2,N\nB,3,-4,N\n")


def test_a_doubt_about_a_side_matter_stops_nothing():
    assert read(TWO, "id;lon;lat;area\nA;8,5;47,5;1,234\nB;7;46;5\n").area[0] == 1.234
    assert read(TWO, "id;lon;lat;area\nA;8;47;1,234\nB;7;46;5\n").area[0] == "1,234"


def test_the_labels_may_have_another_heading_among_the_places():
    text = "name,year,rain\n7,2001,1.5\n7,2002,2.5\n"
    field = read(text, "id,name,lon,lat\n7,Seia,1,2\n", station_column="name")
    assert (field.lon.item(), field["name"].item()) == (1, "Seia")


def test_tables_and_fields_know_the_same_codes():
    with pytest.raises(ValueError, match=r"na_values=\[-777\]"):
        read("year,A\n2001,-777\n2002,5\n2003,6\n")
    field = xr.DataArray(np.random.default_rng(0).random((20, 2)), dims=("year", "station"))
    field[0, 0] = -777
    with pytest.warns(sci.SpatialCIWarning, match="-777"):
        field.spatial_ci.pairwise()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:coordinate .* has a space in its name")
@pytest.mark.parametrize("heading", ["% complete", "(m)", ".zattrs", "..", "=A1", "é" * 200])
@pytest.mark.parametrize("extension", ["nc", "zarr"])
def test_any_heading_can_be_saved(heading, extension):
    values = pd.DataFrame(np.random.default_rng(0).random((20, 2)), range(2001, 2021), ["A", "B"])
    places = f"id,lon,lat,{heading},complete\nA,1,2,95.5,1\nB,1.1,2,99,2\n"
    result = sci.read_stations(values, write(places)).spatial_ci.indices(sci.Nearest(1))
    before = result.copy(deep=True)
    result.spatial_ci.save(f"out.{extension}")
    xr.testing.assert_identical(result, before)
    stored = xr.load_dataset(f"out.{extension}")
    (kept,) = (one for one in stored.variables.values() if one.attrs.get("long_name") == heading)
    assert kept.values.tolist() == result[heading].values.tolist() == [95.5, 99]
    assert stored.complete.values.tolist() == [1, 2]


def test_the_command_shows_the_layout_and_its_advice_works(capsys):
    values = np.random.default_rng(0).random((12, 12)).round(3)
    table = pd.DataFrame(values, range(1961, 1973), range(2001, 2013))
    command = ["map", write("units=mm\n" + table.to_csv()), "--stations", "1962", "--at", "1961"]
    assert main(command) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "--shape 'by_station' if a row holds one station" in line
    assert "1 (title): 'units=mm'" in line

    assert main([*command, "--shape", "by_station", "--header", "2"]) == 0
    printed = capsys.readouterr()
    assert printed.err.startswith("spatial-ci: read: values.csv: header on line 2; by_station")
    field = xr.DataArray(values.T, {"year": table.columns, "station": table.index})
    assert f"{field.spatial_ci.contagion([1962], at=1961):.4f}" in printed.out
