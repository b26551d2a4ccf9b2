"""The shortened control problems of every depth, from one Levinson sweep on K."""

from typing import NamedTuple

import numpy as np

from .matrices import symmetric
from .toeplitz.levinson import sweep


class Shortened(NamedTuple):
    """What one sweep over K h = (b, …, b) knows.

    Attributes
    ----------
    z : (N − 1, M) ndarray
        ``z[k − 1]`` is z_k, the first block of the solution with k blocks, whose wave reaches the depth (k + 1)δ/2.
    S : (N/2, M, M) ndarray
        The Gram matrices S_k of the k-th layer of waves, made orthogonal to all the shallower layers.
    p : list of (k + 1, M, M) ndarray
        The nodal values of their controls up to the time T.
    """

    z: np.ndarray
    S: np.ndarray
    p: list[np.ndarray]

    @property
    def a(self) -> np.ndarray:
        """The coefficients a_k = z_{2k+1} of the function 1 on the layers, shape (N/2, M)."""
        return self.z[::2]


def shortened(K: np.ndarray, b: np.ndarray) -> Shortened:
    """Solve every leading problem of K h = (b, …, b). Raise LinAlgError unless K is positive definite."""
    z, S, p = [np.zeros_like(b)], [K[0] / 4], [np.eye(len(b))[None]]
    for k, Y, P, E in sweep(K):
        np.linalg.cholesky(P)
        z.append(z[-1] + Y[0] @ np.linalg.solve(P, (b @ Y).sum(axis=0)))
        if k % 2 and E is not None:
            half = k // 2 + 2
            S.append(symmetric(P + E) / 2)
            p.append(Y[::-1][:half].copy())
            p[-1][1:] += Y[: half - 1]
    return Shortened(np.array(z[1:]), np.array(S), p)
