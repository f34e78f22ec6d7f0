"""Section III-B: the values on a known support, without an SDP solver.

This shortcut is ours, and succeeds more often than the paper's SDP on very few spikes. If only one
pair i, j of the support lies at some distance, the lag there is x_i conj(x_j). Those pairs are the
edges of the graph H(U), which the proof of Theorem III.3 introduces.

Throughout, `lags` has shape (n,), `support` holds k ascending positions, and k values are returned.
"""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lag_fit import fit_values
from ..numerics.lags import toeplitz_block

# Newton's method starts far from the answer in `minimum_phase_values`, and so gets many steps.
_MINIMUM_PHASE_STEPS = 80


def direct_values(lags: Array, support: Array) -> Array | None:
    """Return the values that the graph H(U) gives, or None if it does not fix them.

    The phases follow along a spanning tree, so the graph must be connected. The magnitudes follow
    from log|x_i| + log|x_j| on each edge, by least squares, which needs a cycle of odd length.
    """
    if len(support) <= 2:
        return _at_most_two_values(lags, support)
    distances = np.abs(support - support[:, None])
    products = toeplitz_block(lags, support)
    # The matrix lists each pair twice, so a unique distance occurs twice.
    edges = (np.bincount(distances.ravel())[distances] == 2) & (products != 0)
    phases = _spread_phases(products, edges)
    if phases is None:
        return None
    logarithms = np.log(np.abs(products), where=edges, out=np.zeros(edges.shape))
    system = edges + np.diag(edges.sum(axis=1).astype(float))
    return phases * np.exp(np.linalg.solve(system, logarithms.sum(axis=1)))


def _at_most_two_values(lags: Array, support: Array) -> Array:
    """Solve for one or two values in closed form, from a_0 and their product (Section II)."""
    total = max(lags[0].real, 0.0)
    if len(support) < 2:
        return np.full(len(support), np.sqrt(total), lags.dtype)
    product = lags[support[1] - support[0]]
    first = np.sqrt(
        max(total / 2 + np.sqrt(max(total**2 / 4 - abs(product) ** 2, 0)), abs(product))
    )
    return np.array([first, np.conj(product) / first])


def _spread_phases(products: Array, edges: Array) -> Array | None:
    """Return each spike's phase as a number of size 1, going breadth first along strong edges.

    Returns None unless the graph is connected and has a cycle of odd length. An edge within one
    frontier closes such a cycle.
    """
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
    """Return a dense signal of shape (n,) with these lags, by Newton's method from one spike."""
    grid = np.arange(len(lags))
    return fit_values(lags, grid, (grid == 0).astype(lags.dtype), steps=_MINIMUM_PHASE_STEPS)


def spectral_values(lags: Array, support: Array) -> Array:
    """Return rough values, as a start for least squares.

    Each lag is shared evenly among the pairs at its distance. That estimates x x*, whose leading
    eigenvector estimates x.
    """
    distances = np.abs(support - support[:, None])
    sharing = np.bincount(distances.ravel())[distances] / np.where(distances, 2, 1)
    _, eigenvectors = np.linalg.eigh(toeplitz_block(lags, support) / sharing)
    return eigenvectors[:, -1] * np.sqrt(abs(lags[0]))
