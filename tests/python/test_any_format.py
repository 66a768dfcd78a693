"""A property: a random table, saved in any format, is read back as the same frame."""

import datetime
import json
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from conftest import days, read_back
from numpy.testing import assert_allclose
from sklearn.datasets import dump_svmlight_file

WORDS = ["red", "dark blue", "a,b;c", 'say "hi"', "it's", "größe", "50% {off}", "back\\slash"]
HOUR = pd.Timedelta(hours=1)
# A thousandth of a second, as days. Workbooks hold times no more finely.
TOLERANCE = {"number": 0, "date": 1e-8, "time": 24e-8}

# For each sort of column, its kind and how to draw its cells.
SORTS = {
    "real": ("number", lambda random, n: random.normal(size=n).round(6) * 2.0 ** random.integers(-3, 20)),
    # As text, 1.234 could be a thousand and more.
    "thousandths": ("number", lambda random, n: random.integers(1001, 9999, n) / 1000),
    "count": ("number", lambda random, n: pd.array(random.integers(-500, 500, n), dtype="Int64")),
    "word": ("text", lambda random, n: pd.array(random.choice(random.choice(WORDS, 3), n), dtype="string")),
    "truth": ("text", lambda random, n: pd.array(random.random(n) < 0.5, dtype="boolean")),
    "dated": ("date", lambda random, n: pd.to_datetime(random.integers(-25_000, 40_000, n), unit="D")),
    "stamped": ("date", lambda random, n: pd.to_datetime(random.integers(-(10**9), 2 * 10**9, n), unit="s")),
    "took": ("time", lambda random, n: pd.to_timedelta(random.integers(1, 400_000, n), unit="s")),
}


def random_table(seed):
    """Some columns with gaps, and then a target. The kinds of the former come with it."""
    random = np.random.default_rng(seed)
    rows = random.integers(30, 60)
    frame = pd.DataFrame({sort: SORTS[sort][1](random, rows) for sort in random.permutation(list(SORTS))[:5]})
    kinds = [SORTS[sort][0] for sort in frame]
    frame = frame.mask(random.random(frame.shape) < 0.05)
    return frame.assign(y=random.normal(size=rows).round(6)), kinds


def as_read(cells, kind):
    if kind == "text":
        return ["" if pd.isna(cell) else str(cell).lower() for cell in cells]
    convert = {"number": lambda: cells.astype(float), "date": lambda: days(cells), "time": lambda: cells / HOUR}
    values = pd.Series(convert[kind]())
    return values.fillna(values.mean())


def write_arff(frame, name, is_sparse=False):
    def quoted(cell):
        return "'" + str(cell).replace("\\", "\\\\").replace("'", "\\'") + "'"

    lines = ["@relation random"]
    columns = []
    for column, cells in frame.items():
        if cells.dtype.kind == "M":
            declared, spell = "date 'dd/MM/yyyy HH:mm:ss'", lambda cell: cell.strftime("'%d/%m/%Y %H:%M:%S'")
        elif cells.dtype.kind == "m":
            declared, spell = "string", quoted
        elif cells.dtype.kind in "if":
            declared, spell = "numeric", str
        else:
            declared, spell = "{" + ",".join(map(quoted, cells.dropna().unique())) + "}", quoted
        lines.append(f"@attribute {column} {declared}")
        columns.append(["?" if pd.isna(cell) else spell(cell) for cell in cells])

    lines.append("@data")
    for row in zip(*columns, strict=True):
        listed = (f"{index} {cell}" for index, cell in enumerate(row) if cell != "0")
        lines.append("{" + ", ".join(listed) + "}" if is_sparse else ",".join(row))
    Path(name).write_text("\n".join(lines))


def write_json_without_nulls(frame, name):
    rows = [{key: cell for key, cell in row.items() if pd.notna(cell)} for row in frame.to_dict("records")]
    Path(name).write_text("\n".join(json.dumps(row, default=str) for row in rows))


def write_workbook(frame, name, epoch):
    """pandas would write a duration as a plain number of days, which openpyxl does not."""
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(list(frame.columns))
    for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False):
        book.active.append(list(row))
    book.save(name)


def durations_as_text(frame):
    return frame.astype({column: "string" for column in frame.select_dtypes("timedelta")})


def write_parts(frame, name):
    Path(name).mkdir(exist_ok=True)
    frame[:7].to_parquet(f"{name}/part.0.parquet", index=False)
    pl.from_pandas(frame[7:]).write_parquet(f"{name}/part.1.parquet")


WRITERS = {
    "pandas.csv": lambda frame, name: frame.to_csv(name, index=False),
    "pandas.tsv.gz": lambda frame, name: frame.to_csv(name, index=False, sep="\t"),
    "pandas.jsonl": lambda frame, name: frame.to_json(
        name, orient="records", lines=True, date_format="iso", double_precision=15
    ),
    "python.jsonl": write_json_without_nulls,
    "polars.jsonl": lambda frame, name: pl.from_pandas(frame).write_ndjson(name),
    "pandas.parquet": lambda frame, name: frame.to_parquet(name, row_group_size=16),
    "polars.parquet": lambda frame, name: pl.from_pandas(frame).write_parquet(name),
    "parts": write_parts,
    "dense.arff": write_arff,
    "sparse.arff": lambda frame, name: write_arff(frame, name, is_sparse=True),
    "1900.xlsx": lambda frame, name: write_workbook(frame, name, datetime.datetime(1899, 12, 30)),
    "1904.xlsx": lambda frame, name: write_workbook(frame, name, datetime.datetime(1904, 1, 1)),
    "pandas.ods": lambda frame, name: durations_as_text(frame).to_excel(name, index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_random_table_is_read_back(rff, name):
    for seed in range(int(os.environ.get("RFF_RANDOM_TABLES", "6"))):
        frame, kinds = random_table(seed)
        WRITERS[name](frame, name)
        found = read_back(name)

        assert list(found.columns) == list(frame.columns[:-1]), seed
        assert found.attrs["kinds"] == kinds, seed
        for column, kind in zip(found, kinds, strict=True):
            expected = as_read(frame[column], kind)
            if kind == "text":
                assert list(found[column].str.lower()) == expected, (seed, column)
            else:
                assert_allclose(found[column], expected, rtol=1e-12, atol=TOLERANCE[kind], err_msg=f"{seed} {column}")


@pytest.mark.parametrize("seed", range(3))
def test_random_numbers_are_read_back_from_the_formats_that_hold_nothing_else(rff, seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=(40, 4)) * (random.random((40, 4)) < 0.6)
    y = random.normal(size=40)
    np.save("t.npy", np.column_stack([x, y]))
    dump_svmlight_file(x, y, "t.svm", zero_based=False)

    for name in ["t.npy", "t.svm"]:
        assert_allclose(read_back(name), x, rtol=1e-15)
