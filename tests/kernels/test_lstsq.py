import numpy as np
import pytest
import scipy.sparse
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

import yure
from yure.kernels import bounded_lstsq, lstsq


def problem(rows, columns, rank, decades, seed):
    rng = np.random.default_rng(seed)
    a = (
        rng.standard_normal((rows, rank))
        @ rng.standard_normal((rank, columns))
        * (rng.uniform(size=columns) > 0.1)
    )
    lower = np.where(rng.uniform(size=columns) < 0.3, -np.inf, rng.normal(-0.2, 0.3, columns))
    width = rng.choice([0, 0.3, 2, np.inf], columns)
    return (
        a,
        3 * rng.standard_normal(rows),
        lower,
        np.where(np.isinf(lower), 0.1, lower) + width,
        10 ** rng.uniform(-decades, decades, columns),
    )


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
@settings(max_examples=150)
@example(rows=10, columns=20, rank=3, decades=8, seed=22)  # these two stall where rounding errors set a step
@example(rows=30, columns=18, rank=6, decades=0, seed=473131)
@given(
    st.integers(1, 30), st.integers(1, 20), st.integers(1, 25), st.sampled_from([0, 8]), st.integers(0, 10**6)
)
def test_optimal_and_as_good_as_scipy(kind, monkeypatch, rows, columns, rank, decades, seed):
    monkeypatch.setattr(lstsq, "_DENSE_ENTRIES", 0)
    a, b, lower, upper, scales = problem(rows, columns, rank, decades, seed)
    found = bounded_lstsq(kind(a * scales), b, lower / scales, upper / scales)
    assert ((lower / scales <= found.x) & (found.x <= upper / scales)).all()
    np.testing.assert_allclose(found.residual, a @ (found.x * scales) - b, atol=1e-8)
    gradient, free = a.T @ found.residual, lower < upper
    assert np.where(found.active == 0, np.abs(gradient), gradient * found.active)[free].max(initial=0) < 1e-7
    if free.any():
        with np.errstate(all="ignore"):
            theirs = lsq_linear(
                a[:, free], b - a[:, ~free] @ lower[~free], (lower[free], upper[free]), "bvls", tol=1e-13
            )
        if np.abs(theirs.x).max() < 1e6:  # SciPy can run off along a null direction, and fit rounding errors
            assert found.residual @ found.residual / 2 <= theirs.cost + 1e-8
        if np.linalg.matrix_rank(a) == columns:
            np.testing.assert_allclose((found.x * scales)[free], theirs.x, atol=1e-6)


def test_a_large_sparse_problem():
    a = scipy.sparse.diags_array([1.0, -2.5, 1.0], offsets=[-1, 0, 1], shape=(5000, 5000))
    b = np.random.default_rng(0).standard_normal(5000)
    found = bounded_lstsq(a, b, 0)
    assert np.abs(np.minimum(found.x, a.T @ found.residual)).max() < 1e-9
    assert 100 < (found.active == -1).sum() < 4900


@pytest.mark.parametrize(
    "bad", [{"a": [[np.nan]]}, {"b": [1, 2]}, {"lower": 2, "upper": 1}, {"lower": np.nan}, {"upper": [1, 2]}]
)
def test_bad_input_is_an_error(bad):
    with pytest.raises(yure.DataError):
        bounded_lstsq(**{"a": [[1.0]], "b": [1]} | bad)
