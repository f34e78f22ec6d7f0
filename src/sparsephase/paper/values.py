"""Section III-B: values on a known support without a solver, after the proof of Theorem III.3."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lag_fit import fit_values
from ..numerics.lags import toeplitz_block


def direct_values(lags: Array, support: Array) -> Array | None:
    """Theorem III.3: the values from the graph H(U) of unique distances, if that fixes them.

    Each edge gives x_i conj(x_j). Phases follow along a spanning tree, and magnitudes from least
    squares on logarithms, which takes an odd cycle.
    """
    if len(support) <= 2:
        return _at_most_two_values(lags, support)
    distances = np.abs(support - support[:, None])
    products = toeplitz_block(lags, support)
    edges = (np.bincount(distances.ravel())[distances] == 2) & (products != 0)
    phases = _spread_phases(products, edges)
    if phases is None:
        return None
    logarithms = np.log(np.abs(products), where=edges, out=np.zeros(edges.shape))
    system = edges + np.diag(edges.sum(axis=1).astype(float))
    return phases * np.exp(np.linalg.solve(system, logarithms.sum(axis=1)))


def _at_most_two_values(lags: Array, support: Array) -> Array:
    """Section II: for k ≤ 2 the equations are solved outright."""
    total = max(lags[0].real, 0.0)
    if len(support) < 2:
        return np.full(len(support), np.sqrt(total), lags.dtype)
    product = lags[support[1] - support[0]]
    first = np.sqrt(
        max(total / 2 + np.sqrt(max(total**2 / 4 - abs(product) ** 2, 0)), abs(product))
    )
    return np.array([first, np.conj(product) / first])


def _spread_phases(products: Array, edges: Array) -> Array | None:
    """Breadth first along the strongest edges; None unless connected and with an odd cycle."""
    phases = np.zeros(len(edges), products.dtype)
    frontier = np.array([np.abs(products).sum(axis=1).argmax()])
    phases[frontier], odd_cycle = 1, False
    while len(frontier):
        reach = edges[frontier]
        odd_cycle = odd_cycle or bool(reach[:, frontier].any())
        new = np.flatnonzero(reach.any(axis=0) & (phases == 0))
        links = (products[frontier] * reach)[:, new]
        parent = np.abs(links).argmax(axis=0)
        link = links[parent, np.arange(len(new))]
        phases[new] = phases[frontier[parent]] * link.conj() / np.abs(link)
        frontier = new
    return phases if odd_cycle and phases.all() else None


def minimum_phase_values(lags: Array) -> Array:
    """Values on every position: the signal that Newton's method reaches from a single spike."""
    grid = np.arange(len(lags))
    return fit_values(lags, grid, (grid == 0).astype(lags.dtype), steps=80)


def spectral_values(lags: Array, support: Array) -> Array:
    """A start for least squares: share each lag evenly among its pairs, and take rank one."""
    distances = np.abs(support - support[:, None])
    sharing = np.bincount(distances.ravel())[distances] / np.where(distances, 2, 1)
    _, eigenvectors = np.linalg.eigh(toeplitz_block(lags, support) / sharing)
    return eigenvectors[:, -1] * np.sqrt(abs(lags[0]))
