"""What a file declares of a cell is believed. The expected values are those of the library that wrote it."""

import datetime
import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from conftest import assert_refused, attempt, days, read_back
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.usefixtures("rff")

ROWS = 24
Y = np.sqrt(np.arange(ROWS) + 0.5).round(4)
# As days, a little over a microsecond.
FINE = 2e-11


def save_sheet(cells, number_format=None, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append(["x", "y"])
    for cell, y in zip(cells, Y, strict=True):
        book.active.append([cell, y])
        if number_format:
            book.active.cell(book.active.max_row, 1).number_format = number_format
    book.save("t.xlsx")


def save_json(**columns):
    rows = zip(*columns.values(), Y.tolist(), strict=True)
    Path("t.jsonl").write_text("\n".join(json.dumps(dict(zip([*columns, "y"], row, strict=True))) for row in rows))


def save_arff(declared, cells):
    rows = "".join(f"{cell},{y}\n" for cell, y in zip(cells, Y, strict=True))
    Path("t.arff").write_text(f"@relation r\n@attribute x {declared}\n@attribute y real\n@data\n{rows}")


def assert_read(arguments, kind, expected, tolerance=0.0):
    found = read_back(arguments)
    assert found.attrs["kinds"][0] == kind
    assert_allclose(found.iloc[:, 0], expected, rtol=1e-15, atol=tolerance)


def test_a_numeric_cell_is_never_read_again_as_text():
    numbers = [1.125 + row / 4 for row in range(ROWS - 2)]
    save_sheet([*numbers, "1,5", "2,5"])
    save_json(x=[*numbers, "1,5", "2,5"])
    for name in ["t.xlsx", "t.jsonl"]:
        assert_read(name, "number", [*numbers, 1.5, 2.5])


@pytest.mark.parametrize(("first_year", "epoch"), [(1850, None), (1895, datetime.datetime(1904, 1, 1))])
def test_dates_of_a_workbook_may_come_before_its_epoch(first_year, epoch):
    dates = [datetime.datetime(first_year + 5 * row, 6, 15) for row in range(ROWS)]
    save_sheet(dates, epoch=epoch)
    assert_read("t.xlsx", "date", days(dates))


@pytest.mark.parametrize("number_format", ["#,##0.00 EUR", "0.0 \\m", '0.00" days"', "[$SEK] 0.00", "0.00E+00", "0%"])
def test_letters_in_the_format_of_a_number_make_it_no_date(number_format):
    save_sheet(100 + Y, number_format)
    assert_read("t.xlsx", "number", 100 + Y)


@pytest.mark.parametrize("hours", [np.arange(1.0, 25), np.arange(-12, 12) / 2, 2000.0 * np.arange(ROWS)])
def test_durations_of_a_workbook_may_be_a_day_or_negative_or_years(hours):
    save_sheet(hours / 24, "[h]:mm:ss")
    assert_read("t.xlsx", "time", hours, 1e-9)


def test_an_array_formula_that_was_never_computed_is_missing():
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["x", "y"])
        sheet.write_column(1, 0, 5 + Y[:20])
        sheet.write_array_formula(21, 0, 24, 0, "{=2*B22:B25}")
        sheet.write_column(1, 1, Y)
    found = read_back("t.xlsx")
    assert_allclose(found.x[20:], np.mean(5 + Y[:20]))
    assert "4 formulas with no saved value" in found.attrs["notes"]


def test_a_merged_block_holds_for_each_of_its_rows():
    book = openpyxl.Workbook()
    book.active.append(["x", "note", "y"])
    for row, y in enumerate(Y):
        book.active.append([[7.5, 2.5, 4.5][row // 8], None, y])
    for first in [2, 10, 18]:
        book.active.merge_cells(f"A{first}:B{first + 7}")
    book.save("t.xlsx")
    assert_read("t.xlsx --inputs x", "number", np.repeat([7.5, 2.5, 4.5], 8))


def test_opendocument_may_leave_out_the_hours_of_a_duration():
    pd.DataFrame({"x": 1000 + np.arange(ROWS), "y": Y}).to_excel("numbers.ods", index=False)
    with zipfile.ZipFile("numbers.ods") as numbers, zipfile.ZipFile("t.ods", "w") as book:
        for name in numbers.namelist():
            content = numbers.read(name)
            for row in range(ROWS):
                number = f'office:value="{1000 + row}"'.encode()
                content = content.replace(number, f'office:time-value="PT{row}M30S"'.encode())
            book.writestr(name, content)
    assert_read("t.ods", "time", (np.arange(ROWS) + 0.5) / 60, 1e-12)


@pytest.mark.parametrize(
    ("pattern", "spelling"),
    [("dd/MM/yyyy", "%d/%m/%Y"), ("MM/dd/yyyy", "%m/%d/%Y"), ("yyyy-dd-MM", "%Y-%d-%m"), ("ddMMyy", "%d%m%y")],
)
def test_a_date_of_arff_follows_its_pattern(pattern, spelling):
    dates = pd.date_range("2020-01-01", periods=ROWS, freq="MS")
    save_arff(f'date "{pattern}"', dates.strftime(spelling))
    assert_read("t.arff", "date", days(dates))


@pytest.mark.parametrize("levels", [["EU", "NA", "AS"], ["1.1", "1.10", "2"]])
def test_declared_levels_stay_as_they_are(rff, levels):
    cells = levels * 8
    save_arff("{" + ",".join(levels) + "}", cells)
    assert list(read_back("t.arff").x) == cells

    # New rows need not declare them again.
    pd.DataFrame({"x": levels}).to_csv("new.csv", index=False)
    assert_array_equal(rff("predict read new.csv"), rff("predict read t.arff")[:3])


def test_arff_may_have_tabs_and_is_told_of_weights():
    save_arff("real", Y)
    text = Path("t.arff").read_text()
    Path("t.arff").write_text(text.replace(",", "\t"))
    assert_read("t.arff", "number", Y)
    Path("t.arff").write_text(text + "{0 1, 1 2}, {5}\n")
    assert_refused("fit t.arff", "line 29", "weight")


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_an_hour_is_an_hour_whoever_wrote_it(unit):
    frame = pd.DataFrame({"x": pd.to_timedelta(30 * np.arange(-4, 20), unit="min").as_unit(unit), "y": Y})
    frame.to_parquet("pandas.parquet")
    pl.from_pandas(frame).write_parquet("polars.parquet")
    pq.write_table(pa.table(frame).replace_schema_metadata(), "arrow.parquet")
    frame.to_csv("t.csv", index=False)
    frame.to_json("t.jsonl", orient="records", lines=True, date_format="iso")
    for name in ["pandas.parquet", "polars.parquet", "arrow.parquet", "t.csv", "t.jsonl"]:
        assert_read(name, "time", np.arange(-4, 20) / 2, 1e-12)


@pytest.mark.filterwarnings("ignore:.*(BDay|B. is deprecated)")
@pytest.mark.parametrize(
    "frequency", ["Y", "Y-JUN", "Q", "Q-MAR", "M", "2M", "W", "W-WED", "B", "D", "h", "15min", "s", "ms", "us"]
)
def test_periods_are_the_dates_at_which_they_start(frequency):
    periods = pd.period_range("1969-12-29", periods=ROWS, freq=frequency)
    pd.DataFrame({"x": periods, "y": Y}).to_parquet("t.parquet")
    assert_read("t.parquet", "date", days(periods.start_time), FINE)


@pytest.mark.parametrize("name", ["date", "created_at", "start_time", "timestamp_ms", "bytes_per_day", "size"])
@pytest.mark.parametrize("first", [31_622_400_123, 1_609_459_200_123, 1_609_459_211])
def test_whole_numbers_in_json_are_dates_where_pandas_says_so(name, first):
    save_json(**{name: [first + 86_400_001 * row for row in range(ROWS)]})
    cells = pd.read_json("t.jsonl", lines=True)[name]
    if cells.dtype.kind == "M":
        assert_read("t.jsonl", "date", days(cells), FINE)
    else:
        assert_read("t.jsonl", "number", cells)


def test_new_rows_of_json_have_the_unit_of_the_fitted_ones(rff):
    dates = pd.date_range("1970-02-01", periods=ROWS, freq="MS")
    save_json(date=dates.as_unit("ms").astype("int64").tolist())
    assert_read("t.jsonl", "date", days(dates))

    # Alone, these would pass for seconds.
    Path("new.jsonl").write_text("\n".join(Path("t.jsonl").read_text().splitlines()[:2]))
    assert_array_equal(rff("predict read new.jsonl"), rff("predict read t.jsonl")[:2])


def test_each_file_of_json_shows_its_own_unit_and_may_have_floats():
    dates = pd.date_range("2021-01-01", periods=ROWS)
    save_json(date=dates.as_unit("ms").astype("int64").astype(float).tolist())
    Path("t.jsonl").rename("ms.jsonl")
    save_json(date=dates.as_unit("s").astype("int64").tolist())
    for names in ["ms.jsonl t.jsonl", "t.jsonl ms.jsonl"]:
        assert_read(names, "date", np.tile(days(dates), 2))


def test_a_level_stands_whichever_file_declares_it():
    for name, levels in [("a", ["EU", "AS"]), ("b", ["EU", "NA"])]:
        pd.DataFrame({"x": pd.Categorical(levels * 12), "y": Y}).to_parquet(f"{name}.parquet")
    assert list(read_back("a.parquet b.parquet").x) == ["EU", "AS"] * 12 + ["EU", "NA"] * 12


@pytest.mark.parametrize(
    "cells",
    [np.repeat(202001 + np.arange(8), 100), np.repeat([202001, 202002, 7], [300, 300, 200])],
    ids=["months", "months at first"],
)
def test_a_column_is_judged_from_the_same_rows_in_every_format(cells):
    frame = pd.DataFrame({"ym": cells, "y": np.sin(np.arange(len(cells)))})
    frame.to_csv("t.csv", index=False)
    frame.to_parquet("t.parquet")
    frame.to_json("t.jsonl", orient="records", lines=True)
    expected = read_back("t.csv")
    assert expected.attrs["kinds"] == ["number" if 7 in cells else "date"]
    for name in ["t.parquet", "t.jsonl"]:
        assert_array_equal(read_back(name), expected)


def test_a_level_in_single_precision_is_the_same_level(rff):
    frame = pd.DataFrame({"dose": [0.1, 0.2, 0.7] * 8, "y": Y})
    frame.to_csv("t.csv", index=False)
    frame.astype({"dose": "float32"}).to_parquet("t.parquet")
    assert list(read_back("t.parquet --categorical dose").dose) == ["0.1", "0.2", "0.7"] * 8
    assert_array_equal(rff("predict read t.csv"), rff("predict read t.parquet"))


def test_an_index_of_years_that_pandas_does_not_store_gets_a_note():
    pd.DataFrame({"x": Y**2, "y": Y}, pd.RangeIndex(2001, 2025, name="year")).to_parquet("t.parquet")
    assert '"year", which runs from 2001' in read_back("t.parquet").attrs["notes"]


def test_an_infinite_cell_is_refused():
    dates = pa.array([*range(18_000, 18_000 + ROWS - 1), 2**31 - 1], pa.date32())
    pq.write_table(pa.table({"x": dates, "y": Y}), "t.parquet")
    assert_refused("fit t.parquet", "row 24", "infinity")
    save_json(x=[*Y[1:], float("inf")])
    assert_refused("fit t.jsonl", "line 24", "infinite")


def test_wide_integers_keep_their_values():
    numbers = [(-3) ** (2 * row + 1) for row in range(ROWS)]
    pl.DataFrame({"x": pl.Series(numbers, dtype=pl.Int128), "y": Y}).write_parquet("t.parquet")
    assert_read("t.parquet", "number", [float(number) for number in numbers])

    codes = [10**20 + row % 3 for row in range(ROWS)]
    save_json(x=codes)
    assert list(read_back("t.jsonl --categorical x").x) == [str(code) for code in codes]


def test_raw_bytes_are_no_categories():
    blobs = pa.array([bytes([255, 0, row % 3]) for row in range(ROWS)])
    pq.write_table(pa.table({"blob": blobs, "x": Y**2, "y": Y}), "t.parquet")
    assert list(read_back("t.parquet")) == ["x"]
    assert_refused("fit t.parquet --inputs blob", '"blob"', "bytes")


@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo", "-03:30", None])
@pytest.mark.parametrize("step", ["h", "100us"])
def test_a_forecast_is_at_the_true_times(zone, step):
    times = pd.date_range("2021-03-01", periods=ROWS + 3, freq=step, tz=zone)
    pd.DataFrame({"when": times[:ROWS], "y": Y}).to_parquet("t.parquet")
    read_back("t.parquet")
    assert attempt("predict read --ahead 3 -o o.parquet").returncode == 0
    assert [time.isoformat() for time in pd.read_parquet("o.parquet").when] == [
        time.isoformat() for time in times[ROWS:]
    ]


def test_a_time_of_day_is_written_on_its_own_clock(rff):
    pd.DataFrame({"t": [f"{hour:02}:30:00+09:00" for hour in range(ROWS)], "y": Y}).to_csv("t.csv", index=False)
    read_back("t.csv")
    assert list(rff("predict read --grid 2").t) == ["00:30:00+09:00", "23:30:00+09:00"]


def test_each_output_opens_as_its_name_says_with_distinct_names_and_empty_cells(rff):
    pd.DataFrame({"std": Y**2, "y": np.exp(Y**2)}).to_csv("t.csv", index=False)
    rff("fit t.csv --link log --term trend --lambda 0.01 --std --out model")
    Path("new.csv").write_text("std\n1\n1e9\n2\n")
    readers = {
        "o.parquet": pd.read_parquet,
        "o.TSV": lambda name: pd.read_csv(name, sep="\t"),
        "o.jsonl": lambda name: pd.read_json(name, lines=True, precise_float=True),
        "o.txt": pd.read_csv,
    }

    assert list(rff("predict model --grid 4 --std")) == ["input_std", "prediction", "std"]
    assert list(rff("predict model new.csv --std").prediction.isna()) == [False, True, False]
    for line in ["predict model --grid 4 --std", "predict model new.csv --std"]:
        expected = rff(line)
        for name, read in readers.items():
            assert attempt(f"{line} -o {name}").returncode == 0
            pd.testing.assert_frame_equal(read(name), expected, check_dtype=False)

    for name in ["o.xlsx", "o.json", "o.feather", "o.csv.gz"]:
        assert_refused(f"predict model new.csv -o {name}", name)
        assert not Path(name).exists()


def test_dates_with_a_zone_are_at_their_local_time_across_a_change_of_the_clock():
    times = pd.date_range("2021-03-27 09:30", periods=ROWS, freq="2h", tz="Europe/Berlin")
    pd.DataFrame({"when": times, "y": Y}).to_parquet("t.parquet")
    assert_read("t.parquet", "date", days(times.tz_localize(None)), FINE)


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin"])
def test_only_new_dates_without_a_zone_get_a_note_that_they_are_on_the_fitted_clock(zone):
    for name, own in [("t.parquet", "Europe/Berlin"), ("new.parquet", zone)]:
        times = pd.date_range("2021-03-01", periods=ROWS, freq="h", tz=own)
        pd.DataFrame({"when": times, "y": Y}).to_parquet(name)
    read_back("t.parquet")
    done = attempt("predict read new.parquet")
    assert done.returncode == 0
    assert ("has no time zone" in done.stderr) == (zone is None)
    assert "has no time zone" not in attempt("predict read --ahead 2").stderr
