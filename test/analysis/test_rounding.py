import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse import csgraph

from netlqr_ros import InputError, LinearSystem, learn, load_system

from networks import first_order, oscillators, path
from support import true_gap

ROUNDINGS = {
    "float32": lambda M: M.astype(np.float32),
    "float16": lambda M: M.astype(np.float16),
    "three digits": np.vectorize(lambda value: float(f"{value:.3g}")),
    "three decimals": lambda M: M.round(3),
    "a change of basis in float32": lambda M: (
        (Q := linalg.qr(np.random.default_rng(0).random((len(M), len(M))))[0].astype("f4"))
        @ (Q.T @ M.astype("f4"))
    ),
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("seed", range(4))
def test_a_singular_cost_is_taken_in_any_precision(rounding, seed):
    random = np.random.default_rng(seed)
    weights, output = path(6) * random.uniform(0.1, 3, 6), np.array([1, 0.3**seed * 0.7])
    S = np.kron(csgraph.laplacian(weights + weights.T), np.outer(output, output))
    matrices = oscillators(6) | {"S": S}
    rounded = {name: ROUNDINGS[rounding](matrices[name]) for name in ("A", "B", "S", "R", "K0")}
    system = LinearSystem.from_matrices(**matrices | rounded)
    taken = system.S.toarray()
    assert np.array_equal(taken, taken.T)
    assert linalg.eigvalsh(taken)[0] > -1e-8
    assert np.allclose(taken, S, atol=0.01 * S.max())
    assert not np.triu(taken, 4).any()
    assert system.R.nnz == 6


@pytest.mark.parametrize("critic", ["model", "lstdq"])
def test_dust_off_the_pattern_changes_no_gain(critic):
    clean = first_order(path(5), 0.5, 0.2, -0.1)
    dust = 1e-6 * np.random.default_rng(0).standard_normal((5, 5))
    dusty = clean | {name: clean[name] + dust for name in ("A", "B", "S", "R", "K0")}
    systems = [LinearSystem.from_matrices(**matrices) for matrices in (clean, dusty)]
    gains = [learn(system, kappa=2, critic=critic).gain for system in systems]
    assert abs(gains[0] - gains[1]).max() < 1e-3
    assert true_gap(systems[0], gains[1]) < 0.01


@pytest.mark.parametrize(
    ("S", "message"),
    [
        ([[1e6, 0, 0], [0, 10, 5], [0, 4, 10]], r"not symmetric: S\[1, 2\] is 5"),
        ([[10, 0, 5], [0, 1e6, 0], [5, 0, 10]], "not adjacent"),
        ([[1e3, 0, 0], [0, -0.1, 0], [0, 0, 1]], "semidefinite.*agent_1"),
    ],
)
def test_a_large_weight_elsewhere_hides_no_mistake(S, message):
    with pytest.raises(InputError, match=message):
        LinearSystem.from_matrices(**first_order(path(3), 0.5, 0, 0) | {"S": S})


def test_a_file_may_hold_half_precision(tmp_path):
    arrays = {name: M.astype("f2") for name, M in first_order(path(3), 0.5, 0.25, 0).items()}
    A = sparse.csr_matrix(arrays.pop("A").astype(float))
    arrays |= {"A_indices": A.indices, "A_indptr": A.indptr, "A_shape": A.shape}
    np.savez(tmp_path / "half.npz", A_data=A.data.astype("f2"), sigma_w=np.float16(1), **arrays)
    assert (load_system(tmp_path / "half.npz").A != A).nnz == 0
