"""The files that rff and its peers both read."""

from pathlib import Path

import numpy as np
import numpy.typing as npt
import pandas as pd

Array = npt.NDArray[np.float64]


def synthetic(folder: Path, rows: int, inputs: int, seed: int) -> Path:
    """Standard normal inputs at full precision, and a smooth function of them plus noise of size 0.1."""
    path = folder / f"synthetic-{rows}-{inputs}-{seed}.csv"
    if not path.exists():
        random = np.random.default_rng(seed)
        x = random.standard_normal((rows, inputs))
        waves = np.sin(x @ np.random.default_rng(0).standard_normal((inputs, 8)) / np.sqrt(inputs))
        frame = pd.DataFrame(x).add_prefix("x").assign(y=waves.sum(axis=1) / 2 + 0.1 * random.standard_normal(rows))
        frame.to_csv(path, index=False)
    return path


def surface(folder: Path, rows: int) -> Path:
    """A .npy file of points in the unit square and a noisy wave, written a part at a time."""
    path = folder / f"surface-{rows}.npy"
    if not path.exists():
        array = np.lib.format.open_memmap(path, mode="w+", dtype=np.float64, shape=(rows, 3))
        random = np.random.default_rng(0)
        for part in np.array_split(array, max(1, rows // 5_000_000)):
            part[:, :2] = random.random((len(part), 2))
            part[:, 2] = np.sin(30 * part[:, 0] * part[:, 1]) + 0.1 * random.standard_normal(len(part))
        array.flush()
    return path


def field(folder: Path, rows: int, seed: int) -> Path:
    """Scattered points of one field in the unit square, plus noise of size 0.1.

    It is a sum of random waves, from a Matérn 5/2 spectrum of bandwidth 0.2 and a Matérn 3/2 one of bandwidth 0.005.
    """
    waves = 1000
    spectrum = np.random.default_rng(0)
    random = np.random.default_rng([1, seed])
    x = random.random((rows, 2))
    y = 0.1 * random.standard_normal(rows)

    for freedom, sigma, size in [(5, 0.2, 1.0), (3, 0.005, 0.5)]:
        scales = np.sqrt(freedom / spectrum.chisquare(freedom, waves)) / sigma
        frequencies = spectrum.standard_normal((2, waves)) * scales
        phases = spectrum.uniform(0, 2 * np.pi, waves)
        for start in range(0, rows, 10_000):
            part = slice(start, start + 10_000)
            y[part] += size * np.sqrt(2 / waves) * np.cos(x[part] @ frequencies + phases).sum(axis=1)

    path = folder / f"field-{rows}-{seed}.npy"
    np.save(path, np.column_stack([x, y]))
    return path


def split(data: Path, name: str, folder: Path) -> tuple[Path, Path]:
    """A public set's own training and test files, or else every fifth row for testing."""
    train = f"{name}_train.csv"
    test = f"{name}_test.csv"
    if (data / train).exists():
        return data / train, data / test
    header, *lines = (data / f"{name}.csv").read_text().splitlines(keepends=True)
    (folder / train).write_text(header + "".join(line for index, line in enumerate(lines, 1) if index % 5))
    (folder / test).write_text(header + "".join(lines[4::5]))
    return folder / train, folder / test


def read(path: str, dtype: str = "float64") -> tuple[Array, Array]:
    values = pd.read_csv(path).to_numpy(dtype=dtype)
    return np.ascontiguousarray(values[:, :-1]), values[:, -1].copy()
