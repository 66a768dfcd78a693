"""The programs that rff is compared with. Each returns its seconds, without reading, and its test score."""

import json
import sys
from collections.abc import Callable
from typing import Any

import finufft
import numpy as np
import scipy.linalg
from sklearn.kernel_approximation import Nystroem, RBFSampler
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.metrics import root_mean_squared_error
from sklearn.pipeline import make_pipeline

from .harness import Stopwatch
from .tables import Array, read

Timed = tuple[float, float | None]


def pipeline(sampler: str, columns: int, sigma: float, ridge: float) -> Any:
    features = {"RBFSampler": RBFSampler, "Nystroem": Nystroem}[sampler]
    return make_pipeline(
        features(gamma=0.5 / sigma**2, n_components=columns, random_state=0), Ridge(ridge, copy_X=False)
    )


def features(train: str, test: str, sampler: str, columns: int, sigma: float, ridge: float, dtype: str) -> Timed:
    (x, y), (x_test, y_test) = read(train, dtype), read(test, dtype)
    # Centred inputs spare single precision the offset of map coordinates.
    origin = x.mean(axis=0)
    x = x - origin
    x_test = x_test - origin
    watch = Stopwatch()
    predictions = pipeline(sampler, columns, sigma, ridge).fit(x, y).predict(x_test)
    return watch.seconds(), float(root_mean_squared_error(y_test, predictions))


def gram(rows: int, columns: int) -> Timed:
    z = np.random.default_rng(0).random((rows, columns))
    watch = Stopwatch()
    z.T @ z  # noqa: B018 - NumPy calls OpenBLAS's symmetric rank update for this
    return watch.seconds(), None


def exact(train: str, test: str, sigma: float, ridge: float, dtype: str) -> Timed:
    (x, y), (x_test, y_test) = read(train, dtype), read(test, dtype)
    watch = Stopwatch()
    model = KernelRidge(alpha=ridge, kernel="rbf", gamma=0.5 / sigma**2).fit(x, y - y.mean())
    predictions = model.predict(x_test) + y.mean()
    return watch.seconds(), float(root_mean_squared_error(y_test, predictions))


def predict(train: str, new: str, columns: int, sigma: float, dtype: str) -> Timed:
    model = pipeline("RBFSampler", columns, sigma, 1.0).fit(*read(train, dtype))
    x = read(new, dtype)[0]
    watch = Stopwatch()
    for chunk in np.array_split(x, len(x) // 2000):
        model.predict(chunk)
    return watch.seconds(), None


def transforms(angles: Array, y: Array, reach: Any) -> tuple[Any, Any]:
    """The sums over the rows that give a lattice's Gram matrix and its right side."""
    first, second = np.ascontiguousarray(angles.T)
    ones = finufft.nufft2d1(first, second, np.ones(len(y), complex), tuple(4 * reach + 1), eps=1e-9)
    return ones, finufft.nufft2d1(first, second, y.astype(complex), tuple(2 * reach + 1), eps=1e-9)


def lattice(train: str, test: str, sigma: float, ridge: float) -> Timed:
    """Equispaced Fourier regression with finufft and SciPy, with a margin and a radius of five."""
    (x, y), (x_test, y_test) = read(train), read(test)
    watch = Stopwatch()
    spacing = 2 * np.pi / (np.ptp(x, axis=0) + 5 * sigma)
    reach = (5 / sigma / spacing).astype(int)
    modes = np.indices(2 * reach + 1).reshape(2, -1).T - reach
    modes = modes[len(modes) // 2 :]
    modes = modes[np.linalg.norm(modes * spacing * sigma, axis=1) <= 5]
    weights = np.exp(-0.5 * ((modes * spacing * sigma) ** 2).sum(axis=1)) * sigma**2 * spacing.prod() / np.pi
    weights[0] /= 2
    amplitudes = np.tile(np.sqrt(weights), 2)

    ones, sums = transforms((x - x.mean(axis=0)) * spacing, y - y.mean(), reach)
    flat = modes[:, 0] * ones.shape[1] + modes[:, 1]
    minus, plus = (ones.ravel()[ones.size // 2 + flat[:, None] + sign * flat] for sign in (-1, 1))
    mixed = (plus - minus).imag
    matrix = np.block([[(minus + plus).real, mixed], [mixed.T, (minus - plus).real]])
    matrix *= 0.5 * np.outer(amplitudes, amplitudes)
    matrix[np.diag_indices_from(matrix)] += ridge
    places = tuple((modes + reach).T)
    right = amplitudes * np.concatenate([sums[places].real, sums[places].imag])
    factor = scipy.linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
    cosines, sines = np.split(amplitudes * scipy.linalg.cho_solve(factor, right, check_finite=False), 2)

    spectrum = np.zeros_like(sums)
    spectrum[places] = cosines + 1j * sines
    angles = np.ascontiguousarray(((x_test - x.mean(axis=0)) * spacing).T)
    predictions = finufft.nufft2d2(angles[0], angles[1], spectrum, eps=1e-9).real + y.mean()
    return watch.seconds(), float(root_mean_squared_error(y_test, predictions))


def two_transforms(path: str, sigma: float) -> Timed:
    rows = np.load(path)
    spacing = 2 * np.pi / (1 + 5 * sigma)
    angles = np.asfortranarray((rows[:, :2] - 0.5) * spacing)
    watch = Stopwatch()
    transforms(angles, rows[:, 2], np.full(2, int(5 / sigma / spacing)))
    return watch.seconds(), None


def sparse(trials: int) -> Timed:
    """Fourier-sparse leverage scores under the Gaussian density, by a QR factorisation in each trial."""
    x = np.linspace(-8, 8, 1601)
    random = np.random.default_rng(0)
    roots = np.exp(-(x**2) / 4)[:, None]
    scores = np.zeros(len(x))
    watch = Stopwatch()
    for _ in range(trials):
        frequencies = random.normal(0, 0.01 * 2.0 ** random.integers(11), 5)
        basis = np.linalg.qr(roots * np.exp(1j * np.outer(x, frequencies)))[0]
        scores = np.maximum(scores, (basis.real**2 + basis.imag**2).sum(axis=1))
    return watch.seconds(), None


if __name__ == "__main__":
    peer: Callable[..., Timed] = globals()[sys.argv[1]]
    print(json.dumps(peer(**json.loads(sys.argv[2]))), flush=True)
