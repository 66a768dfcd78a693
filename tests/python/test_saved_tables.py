"""Tables as pandas, pyarrow and openpyxl save them. Each must give the model of the same rows in plain CSV."""

import datetime
import decimal
import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import assert_refused, attempt
from numpy.testing import assert_allclose, assert_array_equal

FLAGS = "--sigma 1.5 --standardize --lambda 0.1"
ROWS = 120


@pytest.fixture
def frame(rff):
    """Every kind of column, with gaps. It is also in clean.csv, and its model in the folder clean."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "when": pd.Timestamp("2021-01-01") + pd.to_timedelta(random.integers(0, 40_000, ROWS) * 15, unit="min"),
            "site": random.choice(["north", "São Paulo", 'say "hi", twice'], ROWS),
            "on": random.random(ROWS) < 0.5,
            "count": pd.array(random.integers(-50, 50, ROWS), dtype="Int64"),
            "price": random.integers(-9999, 9999, ROWS) / 100,
            "y": random.normal(size=ROWS).round(6),
        }
    )
    for row, column in enumerate(["when", "site", "count", "price"], start=3):
        frame.loc[row, column] = None
    frame.to_csv("clean.csv", index=False)
    rff(f"fit clean.csv {FLAGS} --out clean")
    return frame


def assert_reads_as_clean(rff, name, flags="", rows=slice(None)):
    """Checks a fit on the file, and predictions for it. `rows` is the order that it has them in."""
    expected = rff("predict clean clean.csv").prediction.to_numpy()
    rff(f"fit {name} {FLAGS} {flags} --out other")
    assert_allclose(rff("predict other clean.csv").prediction, expected, rtol=0, atol=1e-9)
    assert_allclose(rff(f"predict clean {name} {flags}").prediction, expected[rows], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        *({"compression": codec} for codec in ["snappy", "zstd", "gzip", "lz4", None]),
        {"use_dictionary": False, "data_page_version": "2.0", "row_group_size": 7, "write_page_checksum": True},
        {"use_deprecated_int96_timestamps": True},
        {"coerce_timestamps": "ms", "version": "1.0"},
    ],
    ids=str,
)
def test_parquet_in_any_encoding(rff, frame, options):
    frame.to_parquet("t.parquet", **options)
    assert_reads_as_clean(rff, "t.parquet")


@pytest.mark.parametrize("kind", [pa.decimal128(7, 2), pa.decimal128(38, 18), pa.decimal256(60, 40)], ids=str)
@pytest.mark.parametrize("as_integer", [False, True])
def test_parquet_with_decimals_categories_and_dates_as_text(rff, frame, kind, as_integer):
    prices = [None if np.isnan(price) else decimal.Decimal(str(price)) for price in frame.price]
    table = pa.table(frame.astype({"site": "category", "when": "string", "count": "Int8"}))
    table = table.set_column(4, "price", pa.array(prices, kind))
    pq.write_table(table, "t.parquet", store_decimal_as_integer=as_integer)
    assert_reads_as_clean(rff, "t.parquet")


def test_parquet_types_have_their_values(rff):
    columns = {
        "day": (pa.array([datetime.date(1969, 12, 31), datetime.date(2020, 2, 29)]), "1969-12-31 to 2020-02-29"),
        "clock": (pa.array([datetime.time(6, 30), datetime.time(18)]), "06:30:00 to 18:00:00"),
        "zoned": (pa.array([0, 3600], pa.timestamp("s", "Asia/Tokyo")), "1970-01-01 09:00:00 to 1970-01-01 10:00:00"),
        "compact": (pa.array([20210110, 20211231]), "2.02101e7 to 2.02112e7"),
        "date": (pa.array([20210110, 20211231]), "2021-01-10 to 2021-12-31"),
        "unsigned": (pa.array([1, 2**32 - 1], pa.uint32()), "1 to 4.29497e9"),
        "half": (pa.array(np.array([-0.5, 2], np.float16)), "-0.5 to 2"),
        "place.lat": (pa.array([1.5, 2.5]), "1.5 to 2.5"),
    }
    arrays = {name: array for name, (array, _) in columns.items()}
    arrays["place"] = pa.StructArray.from_arrays([arrays.pop("place.lat")], ["lat"])
    pq.write_table(pa.table({"tags": [[1], [2, 3]], **arrays}), "t.parquet")

    report = attempt("inspect t.parquet").stdout
    lines = {line.split()[1]: line for line in report.splitlines() if line.startswith("  ")}
    for name, (_, values) in columns.items():
        assert lines[name].endswith(values), report
    assert 'left out "tags", which holds lists' in report
    assert_refused("fit t.parquet --inputs tags", '"tags" holds lists')


@pytest.mark.parametrize("names", [[None], ["key"], [None, "key"]], ids=str)
def test_a_stored_index_is_not_an_input(rff, frame, names):
    shuffled = np.random.default_rng(1).permutation(ROWS)
    frame.set_index([shuffled] * len(names)).rename_axis(names).to_parquet("t.parquet")
    assert_reads_as_clean(rff, "t.parquet")


def test_a_stored_index_of_dates_is_the_time(rff, frame):
    frame.set_index("when").to_parquet("t.parquet")
    assert_reads_as_clean(rff, "t.parquet")


def test_a_folder_of_parts_is_one_table(rff, frame):
    Path("parts").mkdir()
    Path("parts/_SUCCESS").touch()
    Path("parts/.part.0.parquet.crc").write_text("crc")
    frame[:0].to_parquet("parts/part.0.parquet")
    for index in range(12):
        frame[10 * index : 10 * index + 10].to_parquet(f"parts/part.{index + 1}.parquet")
    assert_reads_as_clean(rff, "parts")
    assert_refused("predict clean parts --output parts/new.parquet", "would become a part")

    frame.drop(columns="price").to_parquet("parts/part.13.parquet")
    assert_refused("fit parts", "part.13.parquet", '"price"')


def test_the_names_of_folders_are_a_column(rff, frame):
    frame.to_parquet("parts", partition_cols=["site"])
    rff(f"fit parts {FLAGS} --out other")
    assert_allclose(rff("predict other clean.csv"), rff("predict clean clean.csv"), rtol=0, atol=1e-9)


def test_only_the_needed_columns_are_decoded(rff, frame):
    frame.assign(extra=np.arange(ROWS) / 7).to_parquet("t.parquet", write_page_checksum=True)
    chunk = pq.read_metadata("t.parquet").row_group(0).column(6)
    content = bytearray(Path("t.parquet").read_bytes())
    content[chunk.dictionary_page_offset + 100] ^= 1
    Path("t.parquet").write_bytes(content)

    assert_array_equal(rff("predict clean t.parquet"), rff("predict clean clean.csv"))
    assert_refused("fit t.parquet", "t.parquet", "damaged")


def test_results_are_written_as_parquet(rff, frame):
    rff("fit clean.csv --target site --sigma 9 --lambda 1 --out classes")
    frame[["when", "y"]].to_csv("series.csv", index=False)
    rff("fit series.csv --sigma 9 --lambda 1 --method classical -s 500 --out wide")
    pd.concat([frame[["when", "y"]]] * 50).to_csv("long.csv", index=False)

    for line in ["predict classes clean.csv", "predict wide --ahead 3", "transform wide long.csv"]:
        assert attempt(f"{line} --output out.parquet").returncode == 0
        expected = rff(line)
        if "when" in expected:
            expected["when"] = pd.to_datetime(expected["when"])
        pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), expected, check_dtype=False, check_exact=True)
    assert pq.ParquetFile("out.parquet").num_row_groups > 1


def test_a_forecast_keeps_its_offset_in_parquet(rff):
    months = pd.date_range("2019-01-01", periods=27, freq="MS", tz="Europe/Berlin")
    pd.DataFrame({"when": months, "y": range(27)}).to_csv("months.csv", index=False)
    rff("fit months.csv --sigma 300 --lambda 1 --out months")

    assert attempt("predict months --ahead 1 --output out.parquet").returncode == 0
    assert pd.read_parquet("out.parquet")["when"][0].isoformat() == "2021-04-01T00:00:00+01:00"


def test_json_lines_may_leave_out_keys_and_have_nan(rff, frame):
    frame.to_json("t.jsonl", orient="records", lines=True, date_format="iso")
    assert_reads_as_clean(rff, "t.jsonl")

    rows = [json.loads(line) for line in Path("t.jsonl").read_text().splitlines()]
    sparse = [{key: value for key, value in row.items() if value is not None} for row in rows]
    sparse[6]["price"] = float("nan")
    Path("t.jsonl").write_text("\r\n".join(map(json.dumps, sparse[5:] + sparse[:5])))
    assert_reads_as_clean(rff, "t.jsonl", rows=np.roll(np.arange(ROWS), -5))

    stamps = [{"date": 1609459200000 + 43_200_000 * step, "size": 10**12, "y": step} for step in range(4)]
    Path("t.jsonl").write_text("\n".join(map(json.dumps, stamps)))
    report = attempt("inspect t.jsonl").stdout
    assert "2021-01-01 to 2021-01-02 12:00:00" in report and "1e12 to 1e12" in report

    frame.to_json("t.json", orient="records", indent=2, date_format="iso")
    assert_refused("fit t.json", "line 1", "lines=True")


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_a_table_in_one_json_object_is_not_taken_for_a_row(rff, frame, orient):
    frame.to_json("t.json", orient=orient, date_format="iso")
    assert_refused("fit t.json", "one object with a whole table", "lines=True")

    Path("t.json").write_text(json.dumps({"place": {"lat": 1, "lon": 2}, "scores": list(range(9))}))
    assert "1 row, 11 columns" in attempt("inspect t.json").stdout


@pytest.mark.parametrize("options", [{"index": False}, {}, {"index": False, "startrow": 4, "startcol": 2}], ids=str)
@pytest.mark.parametrize(("name", "engine"), [("t.xlsx", "openpyxl"), ("t.xlsx", "xlsxwriter"), ("t.ods", "odf")])
def test_a_workbook_from_pandas(rff, frame, name, engine, options):
    frame.to_excel(name, engine=engine, **options)
    assert_reads_as_clean(rff, name)


def test_the_zero_that_is_saved_for_an_uncomputed_formula_is_no_value(rff, frame):
    def save(table, formulas):
        with pd.ExcelWriter("t.xlsx", engine="xlsxwriter") as writer:
            table.to_excel(writer, index=False)
            for cell, value in formulas.items():
                writer.sheets["Sheet1"].write_formula(cell, "=SUM(H1:H9)", None, value)

    save(frame, {f"{column}{ROWS + 2}": 0 for column in "DEF"})
    assert_reads_as_clean(rff, "t.xlsx")
    save(frame, {f"E{row + 2}": 0 for row in range(ROWS)})
    assert_refused("fit t.xlsx --target price", "120 formulas with no saved value")

    # A writer that gives values gives true zeros too.
    save(pd.DataFrame({"a": [5, 6, 7], "y": [1, 2, 3]}), {"A2": 0, "A3": 9})
    assert "0 to 9" in attempt("inspect t.xlsx").stdout


def fill(sheet, frame):
    sheet.append(list(frame.columns))
    for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False):
        sheet.append(list(row))


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)], ids=str)
def test_a_workbook_as_people_keep_it(rff, frame, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["Read me", "version", 2])
    sheet = book.create_sheet("Data")
    sheet.append(["Plant report"])
    sheet.merge_cells("A1:F1")
    sheet.append(["Made on:", datetime.date(2024, 5, 1)])
    sheet.append([])
    fill(sheet, frame)
    sheet.append(["Total", None, None, "=SUM(D5:D124)", float(frame.price.sum()), float(frame.y.sum())])
    sheet.append([])
    sheet.append(["Source: the plant's log"])
    sheet["H9"], sheet["I9"], sheet["XFD12"] = "mean", 0.1, "stray"
    fill(book.create_sheet("Old"), frame[:50])
    book.save("t.xlsx")

    assert_reads_as_clean(rff, "t.xlsx")
    assert_reads_as_clean(rff, "t.xlsx", "--sheet data")
    assert len(rff("predict clean t.xlsx --sheet 3")) == 50
    notes = attempt(f"fit t.xlsx {FLAGS}").stderr
    for note in ['sheet "Data"', '"Total" in row 125', "1 formula with no saved value", "Sheet, Old"]:
        assert note in notes
    assert_refused("fit t.xlsx --sheet Dta", 'Did you mean "Data"')


def test_durations_of_a_workbook_may_pass_a_day(rff):
    book = openpyxl.Workbook()
    fill(book.active, pd.DataFrame({"took": pd.to_timedelta([1, 12, 36.5, 90], unit="h"), "y": [1, 2, 3, 5]}))
    book.save("t.xlsx")
    assert "01:00:00 to 90:00:00" in attempt("inspect t.xlsx").stdout


def test_cells_that_are_merged_down_hold_for_each_row(rff, frame):
    ordered = frame.sort_values("on")
    ordered.set_index(["on", "price"]).to_excel("t.xlsx")
    assert_reads_as_clean(rff, "t.xlsx", rows=ordered.index)


def test_a_bad_cell_of_a_workbook_is_named_by_its_row(rff, frame):
    book = openpyxl.Workbook()
    fill(book.active, frame)
    book.active["E17"] = "#DIV/0!"
    book.save("t.xlsx")
    assert_refused("fit t.xlsx", "row 17", '"price"', "#DIV/0!")

    for row in range(2, ROWS + 2):
        book.active[f"E{row}"] = f"=D{row}*2"
    book.save("t.xlsx")
    assert_refused("fit t.xlsx --target price", "120 formulas with no saved value")


@pytest.mark.parametrize("name", ["t.parquet", "t.xlsx"])
def test_damage_is_an_error_and_never_a_crash(rff, frame, name):
    frame.to_parquet("t.parquet", compression=None)
    frame.to_excel("t.xlsx", index=False)
    sound = Path(name).read_bytes()
    Path(name).write_bytes(sound[: len(sound) // 2])
    assert_refused(f"fit {name}", name, "damaged")

    random = np.random.default_rng(0)
    refused = 0
    for _ in range(150):
        content = bytearray(sound)
        for place in random.integers(8, len(sound), 3):
            content[place] = random.integers(256)
        Path(name).write_bytes(content)
        done = attempt(f"inspect {name}")
        assert done.returncode in (0, 2) and "panicked" not in done.stderr, done.stderr
        refused += done.returncode == 2
    assert refused > 15


def test_a_file_that_would_unpack_too_far_is_refused(rff):
    with zipfile.ZipFile("t.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/workbook.xml", "")
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for _ in range(1025):
                sheet.write(bytes(2**20))
    assert_refused("fit t.xlsx", "limit of 1 GB")

    nothing = pa.table({"a": pa.nulls(50_000_000)})
    with pq.ParquetWriter("t.parquet", nothing.schema, write_statistics=False) as writer:
        for _ in range(3):
            writer.write_table(nothing)
    assert_refused("fit t.parquet", "1,000 times its size")


@pytest.mark.parametrize(
    ("rows", "columns", "text", "is_refused"),
    [(900_000, 100, "a", True), (50_000, 6, "a" * 30_000, True), (1_000_000, 16_000, None, False)],
    ids=["many cells", "long cells", "empty cells"],
)
def test_the_repeats_of_opendocument_count_towards_the_limit(rff, frame, rows, columns, text, is_refused):
    value = f' office:value-type="string"><text:p>{text}</text:p>' if text else ">"
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"{value}</table:table-cell>'
    ending = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row></table:table>'
    frame.to_excel("sound.ods", index=False)
    with zipfile.ZipFile("sound.ods") as sound, zipfile.ZipFile("t.ods", "w") as book:
        for name in sound.namelist():
            book.writestr(name, sound.read(name).replace(b"</table:table>", ending.encode()))

    if is_refused:
        assert_refused("fit t.ods", "limit of 1 GB")
    else:
        assert_reads_as_clean(rff, "t.ods")
