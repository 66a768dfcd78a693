"""What each result of the four papers asks for, worked out from their text and with nothing taken from rff.

`tests/suite/papers/bounds.rs` holds rff to the values in `reference/bounds.json` beside it, and the test here checks
that file. To write it again, run this file as a script.
"""

import itertools
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray
from scipy.integrate import quad
from scipy.spatial.distance import cdist

Array = NDArray[Any]
Row = dict[str, Any]

FILE = Path(__file__).resolve().parents[1] / "suite" / "papers" / "reference" / "bounds.json"

# Each kernel at a distance r, in bandwidths.
KERNELS: dict[str, Callable[[Array], Array]] = {
    "gaussian": lambda r: np.exp(-(r**2) / 2),
    "cauchy": lambda r: 1 / (1 + r**2),
    "matern12": lambda r: np.exp(-r),
}
# Minus the second derivative at zero, for the kernels that have one.
CURVATURES = {"gaussian": 1, "cauchy": 2}


@dataclass
class Case:
    """A grid with `side` points on ±`reach` along each of `d` inputs, ends included."""

    kernel: str
    side: int
    sigma: float
    ridge: float
    d: int = 1
    reach: float = 1
    delta: float = 0.5
    failure: float = 0.1

    @property
    def n(self) -> int:
        return int(self.side**self.d)

    @property
    def n_lambda(self) -> float:
        return self.n / self.ridge

    @cached_property
    def eigenvalues(self) -> Array:
        x = list(itertools.product(np.linspace(-self.reach, self.reach, self.side), repeat=self.d))
        return np.linalg.eigvalsh(KERNELS[self.kernel](cdist(x, x) / self.sigma))

    @property
    def s_lambda(self) -> float:
        return float(np.sum(self.eigenvalues / (self.eigenvalues + self.ridge)))

    @property
    def log_term(self) -> float:
        return math.log(16 * self.s_lambda / self.failure)

    def config(self) -> dict[str, Any]:
        function = "wiggly" if self.d == 1 else "wiggly2d"
        return {
            "synthetic": {"function": function, "n": self.n, "noise": 0, "reach": self.reach, "design": "ends"},
            "kernel": self.kernel,
            "sigma": self.sigma,
            "lambda": self.ridge,
            "bounds": {"delta": self.delta, "failure": self.failure},
        }


CASES = {
    "every assumption holds": Case("gaussian", side=30, sigma=0.2, ridge=2),
    "two inputs": Case("gaussian", side=5, d=2, sigma=0.7, ridge=0.5, delta=0.4, failure=0.03),
    "rows within a bandwidth": Case("gaussian", side=17, sigma=4, ridge=1),
    "a radius that sets the cap": Case("gaussian", side=20, reach=100, sigma=0.001, ridge=2),
    "the Cauchy kernel": Case("cauchy", side=20, sigma=0.3, ridge=1, delta=0.3, failure=0.2),
    "a rough kernel and a loose Δ": Case("matern12", side=20, sigma=0.2, ridge=1, delta=0.9),
    "n/λ between 2 and e": Case("gaussian", side=20, sigma=0.1, ridge=8),
    "λ above n": Case("gaussian", side=10, sigma=0.5, ridge=12),
    "n/λ beyond double precision": Case("gaussian", side=12, sigma=0.1, ridge=1e-14),
}


def row(value: float | None, assumptions: dict[str, bool]) -> Row:
    """The value as the formula gives it, before any rounding up, and the assumptions that fail."""
    return {"value": value, "violated": "; ".join(name for name, holds in assumptions.items() if not holds)}


def capped_integrals(case: Case) -> tuple[float, float]:
    """The integral of Avron et al.'s Definition 11 inside its cube and outside it, as in the proof of Theorem 12."""
    log = math.log(case.n_lambda)
    radius = case.reach / (2 * math.pi * case.sigma)  # The paper scales the points so that σ = 1 / 2π.
    cap = (12.4 * max(radius, 2000 * log**1.5)) ** case.d + 1

    a = math.erf(1 / math.sqrt(2)) + math.sqrt(2 / (math.e * math.pi))
    b = math.sqrt(2 / math.pi) * case.n_lambda**-50
    outside = sum((a - b) ** j * a ** (case.d - 1 - j) * b for j in range(case.d))
    return cap * (20 * math.sqrt(log)) ** case.d, case.n_lambda * outside


def avron(case: Case) -> dict[str, Row]:
    factor = 8 / 3 * case.delta**-2 * case.log_term
    log = math.log(case.n_lambda)
    of_lemma_8 = {"Δ ≤ 1/2": case.delta <= 0.5, "‖K‖ ≥ λ": case.eigenvalues[-1] >= case.ridge}
    of_theorem_16 = {"Gaussian kernel": case.kernel == "gaussian", "λ ≤ n/2": case.ridge <= case.n / 2}
    of_theorem_12 = {"d ≤ 5 ln(n/λ) + 1 and d ≤ n/4λ": case.d <= 5 * log + 1 and case.d <= case.n_lambda / 4}
    of_corollary_18 = {
        "n = mᵈ ≥ 17": case.n >= 17 and case.side >= 3,
        "d ≤ 5 ln(n/λ) / ln ln(n/λ)": log > 0 and case.d <= 5 * log / math.log(log),
    }

    theorem_12 = None
    corollary_18 = None
    if all(of_theorem_16.values()):
        inside, outside = capped_integrals(case)
        theorem_12 = factor * (inside + outside)
        corollary_18 = inside / math.gamma(case.d / 2 + 1) + 1

    return {
        "Avron Lemma 8": row(factor * case.s_lambda, of_lemma_8),
        "Avron Theorem 9": row(factor * case.n_lambda, of_lemma_8),
        "Avron Theorem 12": row(theorem_12, of_lemma_8 | of_theorem_16 | of_theorem_12),
        "Avron Corollary 18": row(corollary_18, of_theorem_16 | of_corollary_18),
    }


def sutherland_frequencies(case: Case) -> tuple[float, float]:
    """Propositions 1 and 2, for an error of Δλ/n in each entry. D columns are D/2 pairs, or D phases."""
    d = case.d
    epsilon = case.delta / case.n_lambda
    diameter = 2 * case.reach * math.sqrt(d)
    sigma_p = math.sqrt(d * CURVATURES[case.kernel]) / case.sigma
    log_reach = math.log(sigma_p * diameter / epsilon)
    k = KERNELS[case.kernel]
    r = np.linspace(0, diameter / case.sigma, 100_001)

    alpha = min(1, np.max(1 / 2 + k(2 * r) / 2 - k(r) ** 2) + epsilon / 3)
    beta = ((d / 2) ** (-d / (d + 2)) + (d / 2) ** (2 / (d + 2))) * 2 ** ((6 * d + 2) / (d + 2))
    pair = 8 * (d + 2) * alpha / epsilon**2 * (2 / (1 + 2 / d) * log_reach + math.log(beta / case.failure))

    alpha = min(1, np.max(1 / 4 + k(2 * r) / 8 - k(r) ** 2 / 4) + epsilon / 6)
    beta = (d ** (-d / (d + 1)) + d ** (1 / (d + 1))) * 2 ** ((5 * d + 1) / (d + 1)) * 3 ** (d / (d + 1))
    phase = 32 * (d + 1) * alpha / epsilon**2 * (2 / (1 + 1 / d) * log_reach + math.log(beta / case.failure))
    return pair / 2, phase


def sutherland(case: Case) -> dict[str, Row]:
    is_smooth = case.kernel in CURVATURES
    pair, phase = sutherland_frequencies(case) if is_smooth else (None, None)
    assumptions = {"a twice differentiable kernel": is_smooth}
    return {"Sutherland Proposition 1": row(pair, assumptions), "Sutherland Proposition 2": row(phase, assumptions)}


def sparse_score_integral(kernel: str, s: int) -> float:
    """Of the bound in Erdélyi et al.'s Theorem 1 or 2. It does not depend on the density's σ, which is 1 here."""
    root2 = math.sqrt(2)
    if kernel == "gaussian":
        cutoff = 6 * root2 * math.sqrt(s)
        body = quad(lambda x: math.e * s / root2, 0, cutoff)[0]
        tail = quad(lambda x: math.exp(-(x**2) / 4) / root2, cutoff, math.inf)[0]
    else:
        cutoff = 9 * root2 * s
        body = quad(lambda x: root2 * math.e**2 * s / (1 + x * root2), 0, cutoff)[0]
        tail = quad(lambda x: root2 * math.exp(-x * root2 / 6), cutoff, math.inf)[0]
    return float(2 * (body + tail))


def erdelyi(case: Case) -> dict[str, Row]:
    factor = 3 * case.log_term / case.delta**2
    of_theorem_18 = {"one input": case.d == 1}
    of_corollaries = of_theorem_18 | {"Gaussian or Cauchy kernel": case.kernel in ("gaussian", "cauchy")}

    corollaries = None
    if all(of_corollaries.values()):
        # Theorem 5 bounds the ridge leverage function by the sparse scores.
        sparsity = 6 * math.ceil(case.s_lambda) + 1
        corollaries = factor * (2 + 6 * case.s_lambda) * sparse_score_integral(case.kernel, sparsity)

    return {
        "Erdélyi Theorem 18": row(factor * case.s_lambda, of_theorem_18),
        "Erdélyi Corollaries 22, 23": row(corollaries, of_corollaries),
    }


def li(case: Case) -> dict[str, Row]:
    """Theorem 5, and equations 13 and 14. Their λ is ours over n, and the feature √2 cos(ωx + b) has z₀² = 2."""
    theorem_5 = 5 * case.log_term
    lemma_4 = (1 / case.delta**2 + 2 / (3 * case.delta)) * case.log_term
    plain = 2 / (case.ridge / case.n)
    assumptions = {"‖K‖ ≥ λ": case.eigenvalues[-1] >= case.ridge}
    return {
        "Li Theorem 5, weighted": row(theorem_5 * case.s_lambda, assumptions),
        "Li Theorem 5, plain": row(theorem_5 * plain, assumptions),
        "Li Lemma 4, weighted": row(lemma_4 * case.s_lambda, assumptions),
        "Li Lemma 4, plain": row(lemma_4 * plain, assumptions),
        "Li Theorem 5, weighted, doubled": row(theorem_5 * 2 * case.s_lambda, assumptions),
        "Li Lemma 4, weighted, doubled": row(lemma_4 * 2 * case.s_lambda, assumptions),
    }


def worked_out(case: Case) -> dict[str, Any]:
    return {
        "config": case.config(),
        "dimension": case.s_lambda,
        "n_over_lambda": case.n_lambda,
        "results": avron(case) | sutherland(case) | erdelyi(case) | li(case),
    }


def test_the_file_has_every_case() -> None:
    assert json.loads(FILE.read_text(encoding="utf-8")).keys() == CASES.keys()


@pytest.mark.parametrize("name", CASES)
def test_the_file_holds_what_the_papers_give(name: str) -> None:
    found = json.loads(FILE.read_text(encoding="utf-8"))[name]
    expected = worked_out(CASES[name])

    assert found["config"] == expected["config"]
    assert found["dimension"] == pytest.approx(expected["dimension"], rel=1e-9)
    assert found["n_over_lambda"] == pytest.approx(expected["n_over_lambda"], rel=1e-9)
    assert found["results"].keys() == expected["results"].keys()
    for result, expected_row in expected["results"].items():
        found_row = found["results"][result]
        assert found_row["violated"] == expected_row["violated"], result
        if expected_row["value"] is None:
            assert found_row["value"] is None, result
        else:
            assert found_row["value"] == pytest.approx(expected_row["value"], rel=1e-9), result


if __name__ == "__main__":
    computed = json.dumps({name: worked_out(case) for name, case in CASES.items()})
    rounded = json.loads(computed, parse_float=lambda digits: float(f"{float(digits):.12g}"))
    text = json.dumps(rounded, indent=2, ensure_ascii=False)
    innermost_on_one_line = re.sub(r"\{[^{}]*\}", lambda match: " ".join(match[0].split()), text)
    FILE.write_text(innermost_on_one_line + "\n", encoding="utf-8")
