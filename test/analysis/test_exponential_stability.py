import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros import InputError
from netlqr_ros.analysis import ClosedLoop, stability

from support import random_system


def largest_scaled_power(L, rho, ks):
    return max(np.linalg.norm(np.linalg.matrix_power(np.exp(rho) * L, k), 2) for k in ks)


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([None, 0.05]))
def test_tau_is_the_least_that_holds(seed, rho):
    L = ClosedLoop(random_system(seed)).L
    found = stability(L, rho)
    assert found.spectral_radius == pytest.approx(0.8)
    assert found.tau == pytest.approx(largest_scaled_power(L, found.rho, range(300)))


def test_a_transient_that_outlasts_the_search_is_still_bounded():
    L = np.array([[0.9999, 1.0], [0.0, 0.9999]])
    found = stability(L)
    peak = largest_scaled_power(L, found.rho, range(0, 500_000, 5000))
    assert peak > 2 * largest_scaled_power(L, found.rho, [5000])
    assert peak <= found.tau < np.inf


def test_a_deadbeat_loop_has_finite_constants():
    found = stability([[0, 2], [0, 0]])
    assert found.tau == pytest.approx(2 * np.exp(found.rho))


@pytest.mark.parametrize(
    ("L", "rho", "message"),
    [([[1.0]], None, "not stable"), ([[0.5]], 0.7, "rho must be"), ([[0, 0]], None, "square")],
)
def test_bad_arguments_are_named(L, rho, message):
    with pytest.raises(InputError, match=message):
        stability(L, rho)
