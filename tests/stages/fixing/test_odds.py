"""The odds on a candidate, against sums over every integer vector near it."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from srgps.stages.fixing.bank import LOG_SIZE_WEIGHTS, SIZES
from srgps.stages.fixing.odds import acceptable, add_odds, new_odds, search, walk

COUNT = 3


class Lattice:
    """Random float ambiguities, strongly correlated, and the candidate that `walk` chooses for them."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        root = (np.eye(COUNT) + np.tril(rng.normal(0, 2, (COUNT, COUNT)), -1)) * rng.uniform(0.06, 0.3, COUNT)
        self.covariance, self.floats = root @ root.T, rng.uniform(-9, 9, COUNT)
        normal = np.zeros((COUNT + 1, COUNT + 1))
        normal[:-1, :-1] = np.linalg.inv(self.covariance)
        normal[-1, :-1] = normal[:-1, :-1] @ self.floats
        normal[-1, -1] = 1 + normal[-1, :-1] @ self.floats
        self.basis, self.integers, self.path = np.eye(COUNT), np.zeros(COUNT), np.zeros((2 + COUNT, COUNT))
        walk(normal, self.basis, True, self.integers, self.path)
        self.odds, self.wrongs = new_odds(self.path), np.zeros((len(SIZES), COUNT))
        add_odds(self.path, np.zeros(len(SIZES)), 1.0, self.odds, self.wrongs)

    def enumerated(self, count, size):
        """The log densities of the first combinations: at the candidate, and summed over all others."""
        mix = np.linalg.inv(self.basis).T[-count:]
        covariance, reach = size**2 * mix @ self.covariance @ mix.T, 6 if size < 3 else 12
        offsets = np.array(list(itertools.product(range(-reach, reach + 1), repeat=count)))
        misses = mix @ self.floats - self.integers[-count:] - offsets
        squares = (misses @ np.linalg.inv(covariance) * misses).sum(axis=1)
        logs, wrong = -(squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2, offsets.any(axis=1)
        return logs[~wrong][0], logsumexp(logs[wrong])


@pytest.fixture(scope="module", params=range(12))
def lattice(request):
    return Lattice(request.param)


def test_the_basis_keeps_the_integers(lattice):
    assert (lattice.basis == np.rint(lattice.basis)).all()
    assert abs(np.linalg.det(lattice.basis)) == pytest.approx(1)


def test_right_is_exact_and_the_quick_bound_is_never_below_wrong(lattice):
    assert lattice.odds.shape[1] == COUNT
    for q in range(COUNT):
        rights, wrongs = np.array([lattice.enumerated(q + 1, size) for size in SIZES]).T
        assert lattice.odds[0, q] == pytest.approx(logsumexp(rights + LOG_SIZE_WEIGHTS))
        assert (lattice.wrongs[:, q] > wrongs - 1e-9).all()
        assert lattice.odds[1, q] == lattice.wrongs[:, q].max()
        assert q or lattice.wrongs[0, q] < wrongs[0] + 1  # For one sharp combination it is nearly exact.


@pytest.mark.parametrize("size", [0.5, 1.0, 2.0])
def test_a_search_never_passes_below_wrong_and_passes_a_little_above(lattice, size):
    for count in range(1, COUNT + 1):
        wrong = lattice.enumerated(count, size)[1]
        assert not any(search(lattice.path, count, size, wrong - less) for less in (1e-6, 1.0, 10.0))
        assert search(lattice.path, count, size, wrong + 0.5)


def test_the_most_combinations_that_pass_are_accepted():
    odds = np.array([[0.0, 0, 0, 0], [-30, -10, -25, -5]])
    assert [acceptable(odds, log_risk) for log_risk in (-40.0, -28.0, -20.0, -1.0)] == [0, 1, 3, 4]
