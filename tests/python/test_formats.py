"""What other programs read and write: .npy arrays, the model file, the config schema, and the authors' .mat file."""

import json
import platform
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jsonschema
import numpy as np
import pandas as pd
import pytest
from conftest import BINARY, ROOT
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

# The `rff` fixture, which runs a command line.
Run = Callable[[str], Any]


def documented_predict(path: str, x: np.ndarray) -> np.ndarray:
    page = (ROOT / "docs" / "model-format.md").read_text()
    defined: dict[str, Any] = {}
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], defined)
    return defined["predict"](path, x)


def fit_small_model(rff: Run, inputs: int) -> None:
    """Saves in `out` a model whose features tell small integers apart."""
    rows = np.random.default_rng(0).uniform(-3, 3, size=(20, inputs + 1))
    np.savetxt("train.csv", rows, delimiter=",")
    rff("fit train.csv --sigma 2 --lambda 0.01 --method classical -s 4 --out out")


NUMBER_TYPES = [order + code for order in "<>" for code in ["f8", "f4", "f2", "i8", "i4", "i2", "u8", "u4", "u2"]]
LONG_DOUBLE = ["longdouble"] if platform.machine() == "x86_64" else []


@pytest.mark.parametrize("dtype", [*NUMBER_TYPES, *LONG_DOUBLE, "i1", "u1", "?"])
def test_an_array_from_numpy_reads_as_the_same_numbers_in_csv(rff: Run, dtype: str) -> None:
    fit_small_model(rff, inputs=2)
    array = np.array([[0, 1], [2, -3], [-1, 0]]).astype(dtype)
    np.savetxt("new.csv", array, delimiter=",")
    expected = rff("transform out new.csv")

    for version in [(1, 0), (2, 0), (3, 0)]:
        for ordered in [array, np.asfortranarray(array)]:
            with open("new.npy", "wb") as file:
                np.lib.format.write_array(file, ordered, version=version)
            assert_array_equal(rff("transform out new.npy"), expected)


def test_a_vector_from_numpy_is_one_column(rff: Run) -> None:
    fit_small_model(rff, inputs=1)
    vector = np.array([0.5, -1.5, 2.5])
    np.save("new.npy", vector)
    np.savetxt("new.csv", vector)

    assert_array_equal(rff("transform out new.npy"), rff("transform out new.csv"))


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.zeros(3, dtype=[("größe", "f8"), ("it's", [("b", "i4", (2,))])]), "records"),
        (np.zeros(3, dtype=[(f"column {index}", "f8") for index in range(1000)]), "plain array"),
        (np.array([[1, "a"]], dtype=object), "type |O"),
        (np.array([["a", "b"]]), "type <U1"),
        (np.zeros((3, 2), dtype="datetime64[s]"), "type <M8[s]"),
        (np.zeros((3, 2, 2)), "shape is [3, 2, 2]"),
    ],
)
def test_an_array_that_is_no_table_of_numbers_is_refused(tmp_path: Path, array: np.ndarray, cause: str) -> None:
    np.save(tmp_path / "odd.npy", array)

    run = subprocess.run([BINARY, "fit", "odd.npy"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 2
    assert cause in run.stderr


def test_numpy_loads_what_transform_writes(rff: Run) -> None:
    fit_small_model(rff, inputs=2)
    subprocess.run([BINARY, "transform", "out", "train.csv", "--output", "features.npy"], check=True)

    assert_array_equal(np.load("features.npy"), rff("transform out train.csv").to_numpy(), strict=True)


@pytest.mark.parametrize(
    "flags", ["classical", "quasi --embedding phase --projection 20", "lattice", "nystrom", "exact"]
)
def test_the_documented_numpy_predicts_from_a_saved_model(rff: Run, flags: str) -> None:
    x = np.random.default_rng(0).normal(size=(200, 2))
    y = np.sin(x).sum(axis=1)
    np.save("train.npy", np.column_stack([x, y]))
    rff(f"fit train.npy --sigma 1,2 --lambda 0.01 -s 60 --method {flags} --out out")

    # Many of these rows lie outside the range that was fitted.
    new = 4 * x
    np.save("new.npy", new)
    assert_allclose(documented_predict("out/model.safetensors", new), rff("predict out new.npy"), atol=1e-8)


def test_the_documented_numpy_applies_a_learned_geometry(rff: Run) -> None:
    random = np.random.default_rng(0)
    x = random.normal(size=(700, 4))
    y = np.sin(x.sum(axis=1)) + 0.05 * random.normal(size=700)
    np.save("train.npy", np.column_stack([np.exp(x), y]))
    rff("fit train.npy --kernel gaussian --out out")
    assert set(json.loads(Path("out/run.json").read_text())["geometry"]) == {"columns", "warps", "map"}

    new = np.exp(1.5 * x)
    np.save("new.npy", new)
    assert_allclose(documented_predict("out/model.safetensors", new), rff("predict out new.npy"), atol=1e-8)


def test_the_schema_takes_every_shipped_config_and_no_bad_one() -> None:
    configs = {path.name: json.loads(path.read_text()) for path in (ROOT / "configs").glob("*.json")}
    validator = jsonschema.Draft202012Validator(configs.pop("schema.json"))

    for config in configs.values():
        validator.validate(config)
    for bad in [{"lamda": 1}, {"s": 0}, {"sigma": [1, 0]}, {"method": "best"}, {"bounds": {"delta": 1}}]:
        assert not validator.is_valid(bad)


def test_the_converter_drops_the_stray_cell_and_spans_the_country(tmp_path: Path) -> None:
    rain = np.full((6, 7), np.nan)
    rain[0, 0] = 9  # The stray cell, far from the rest.
    rain[2, 3] = 1
    rain[4, 3] = 2
    rain[3, 5] = 3
    savemat(tmp_path / "rain.mat", {"map_data": rain})

    converter = ROOT / "scripts" / "convert_slovakia.py"
    subprocess.run([sys.executable, converter, "rain.mat", "rain.csv"], cwd=tmp_path, check=True)

    expected = [[47.732746, 16.834175, 2], [49.6138, 16.834175, 1], [48.673273, 22.567913, 3]]
    assert_allclose(pd.read_csv(tmp_path / "rain.csv"), expected, atol=1e-6)
