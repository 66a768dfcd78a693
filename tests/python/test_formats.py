"""What other programs read and write: the model file, the config schema, and the authors' .mat file."""

import json
import re
import subprocess
import sys

import jsonschema
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose
from scipy.io import savemat


@pytest.mark.parametrize(
    "flags", ["classical", "quasi --embedding phase --projection 20", "lattice", "nystrom", "exact"]
)
def test_the_documented_numpy_predicts_from_a_saved_model(rff, flags):
    x = np.random.default_rng(0).normal(size=(200, 2))
    np.save("train.npy", np.column_stack([x, np.sin(x).sum(axis=1)]))
    np.save("new.npy", 4 * x)
    rff(f"fit train.npy --sigma 1,2 --lambda 0.01 -s 60 --method {flags} --out out")
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "model-format.md").read_text(), re.DOTALL)[1], names)
    assert_allclose(names["predict"]("out/model.safetensors", 4 * x), rff("predict out new.npy"), atol=1e-8)


def test_the_schema_takes_every_shipped_config_and_no_bad_one():
    configs = {path.name: json.loads(path.read_text()) for path in (ROOT / "configs").glob("*.json")}
    validator = jsonschema.Draft202012Validator(configs.pop("schema.json"))
    for config in configs.values():
        validator.validate(config)
    for bad in [{"lamda": 1}, {"s": 0}, {"sigma": [1, 0]}, {"method": "best"}, {"bounds": {"delta": 1}}]:
        assert not validator.is_valid(bad)


def test_the_converter_drops_the_stray_cell_and_spans_the_country(tmp_path):
    rain = np.full((6, 7), np.nan)
    rain[0, 0], rain[2, 3], rain[4, 3], rain[3, 5] = 9, 1, 2, 3
    savemat(tmp_path / "rain.mat", {"map_data": rain})
    subprocess.run(
        [sys.executable, ROOT / "scripts" / "convert_slovakia.py", "rain.mat", "rain.csv"], cwd=tmp_path, check=True
    )
    expected = [[47.732746, 16.834175, 2], [49.6138, 16.834175, 1], [48.673273, 22.567913, 3]]
    assert_allclose(pd.read_csv(tmp_path / "rain.csv"), expected, atol=1e-6)
