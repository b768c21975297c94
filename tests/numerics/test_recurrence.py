"""Recurrences against the classical orthogonal polynomials."""

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import eval_laguerre, gammaln

from chainkit.numerics import recurrence


def test_a_poisson_weight_far_below_floating_point_gives_charliers_recurrence():
    nodes, n = np.arange(700.0), np.arange(400)  # Site 400 needs weights of about exp(−2000).
    norm, diagonal, hoppings = recurrence.tridiagonalise(
        nodes, nodes * np.log(2) - gammaln(nodes + 1), len(n)
    )
    np.testing.assert_allclose(norm, np.e, rtol=1e-13)
    np.testing.assert_allclose(diagonal, n + 2, rtol=1e-10)
    np.testing.assert_allclose(hoppings, np.sqrt(2 * (n + 1)), rtol=1e-10)


def test_laguerre_functions_where_the_weight_underflows():
    n, x = np.arange(1000.0), np.array([0.5, 30.0, 2000.0])
    values = recurrence.polynomials(x, -x / 2, 2 * n + 1, n + 1)
    exact = (-1) ** n[:, None] * eval_laguerre(np.arange(1000)[:, None], x[:2]) * np.exp(-x[:2] / 2)
    np.testing.assert_allclose(values[:, :2], exact, atol=1e-11)
    # Christoffel's sum tends to the density of the zeros, which is Marchenko and Pastur's.
    density = np.sqrt(4 * len(n) / x[2] - 1) / (2 * np.pi)
    np.testing.assert_allclose((values[:, 2] ** 2).sum(), density, rtol=2e-3)


def test_at_its_atoms_the_polynomials_are_the_eigenvectors():
    diagonal, hoppings = np.append(10.0, np.zeros(39)), np.ones(40)  # One state is bound.
    nodes, vectors = eigh_tridiagonal(diagonal, hoppings[:-1])
    found = recurrence.at_atoms(nodes, np.log(np.abs(vectors[0])), diagonal, hoppings)
    np.testing.assert_allclose(found, vectors * np.sign(vectors[0]), atol=1e-7)
