import numpy as np
import pytest

from srgps.numerics.matrices import cholesky, eliminate


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 7, 8, 9, 14, 31])
def test_elimination_equals_numpys_at_every_edge_of_a_tile(size):
    roots = np.random.default_rng(size).normal(size=(size, size + 3))
    whole, upper = roots @ roots.T, np.triu_indices(size, 1)
    factor = np.linalg.cholesky(whole)
    for pivots in range(size + 1):
        matrix, expected, rest = whole.copy(), factor.copy(), factor[pivots:, pivots:]
        expected[pivots:, pivots:] = rest @ rest.T
        matrix[upper] = expected[upper] = np.nan  # It is neither read nor written.
        assert eliminate(matrix, pivots)
        np.testing.assert_allclose(matrix, expected, atol=1e-10)


@pytest.mark.parametrize("bad", [0.0, -1.0, np.nan])
def test_a_matrix_that_is_not_positive_definite_is_refused(bad):
    for place in range(6):
        matrix = np.eye(6)
        matrix[place, place] = bad
        assert not cholesky(matrix)
