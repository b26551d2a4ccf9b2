"""The Levinson recursion, with two matrix products a step."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv


class State(NamedTuple):
    """The sweep after step k, where G_k Y = (O, …, O, P)′.

    Attributes
    ----------
    k : int
        The step, from 0 to N − 1.
    Y : (k + 1, M, M) ndarray
        The paper's Ỹ^(k), scaled so that its last block is I. The next step overwrites it.
    P : (M, M) ndarray
        The pivot Q_k⁻¹ in that scaling: the Schur complement of G_{k−1} in G_k.
    E : (M, M) ndarray or None
        The paper's E_{k+1} = Σ γ_{i+1} Y_i. The last step has none.
    """

    k: int
    Y: np.ndarray
    P: np.ndarray
    E: np.ndarray | None


def sweep(blocks: np.ndarray) -> Iterator[State]:
    """Run the Procedure in place, yielding every leading problem on the way. It does not check its answer.

    Parameters
    ----------
    blocks : (N, M, M) ndarray
        The symmetric blocks γ_0 … γ_{N−1}.

    Yields
    ------
    State
        The state after each of the steps k = 0 … N − 1. A pivot is yielded before it is inverted.

    Raises
    ------
    numpy.linalg.LinAlgError
        If a pivot that the next step needs is exactly singular.
    """
    N, M, _ = blocks.shape
    column = np.ascontiguousarray(blocks, dtype=float).reshape(N * M, M)
    store, work = np.zeros((N * M, M)), np.empty((N * M, M))
    store[-M:] = np.eye(M)
    P = column[:M].copy()
    for k in range(N - 1):
        n = (k + 1) * M
        Y = store[-n:]  # Y grows upwards, so (O, Y)′ is already in place
        E = column[M : M + n].T @ Y
        yield State(k, Y.reshape(-1, M, M), P, E)
        _, _, F, singular = dgesv(P, -E)
        if singular:
            raise np.linalg.LinAlgError(f"the pivot of step {k} is singular, and so is the leading minor G_{k}")
        store[-n - M : -M].reshape(-1, M, M)[::-1] += np.matmul(Y, F, out=work[:n]).reshape(-1, M, M)
        P = P + E @ F
    yield State(N - 1, store.reshape(N, M, M), P, None)
