"""The superfast Schur algorithm: the Levinson recursion by divide and conquer, in O(M³N log N + M²N log²N)."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from .levinson import steps

DIRECT = 96  # up to this many blocks, the plain recursion is the faster
LEAF = 32  # the same for a run of later steps, which costs twice as much


def predictors(
    R: np.ndarray, P: list[np.ndarray], record: Callable[[np.ndarray], None]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Take every Levinson step that the coefficients R determine.

    Parameters
    ----------
    R : (n, M, M) or (n, M, 2M) ndarray
        The first n blocks of the matrix; or, later on, the next n coefficients of the residuals Γ·(a, zb).
    P : list of (M, M) ndarray
        The present pivot of each side.
    record : callable
        Is shown each pivot before it is inverted.

    Returns
    -------
    Y : (sides, n, M, M) or (sides, n, 2M, M) ndarray
        The predictors; or, later on, the polynomials by which (a, zb) is multiplied to give them.
    P : list of (M, M) ndarray
        Their pivots.
    """
    n, M, w = len(R), R.shape[1], R.shape[2] // R.shape[1]
    if n <= (DIRECT if w == 1 else LEAF):
        gamma = R.reshape(n, M, w, M)[:, :, ::-1].swapaxes(1, 2).reshape(n * w, M, M)
        for state in steps(gamma, P, stride=w, symmetrise=True):
            Y, P, E = state
            if E is not None:
                record(P[0])
        return Y.reshape(-1, n, w * M, M), P

    half, length = (n + 1) // 2, fft.next_fast_len(n, real=True)
    first, P = predictors(R[:half], P, record)
    theta = transfer(first, length)
    residuals = fft.irfft(fft.rfft(R, length, axis=0) @ theta[0], length, axis=0)[half:n]
    second, P = predictors(residuals, P, record)
    return fft.irfft(theta @ fft.rfft(second, length, axis=1), length, axis=1)[:, :n], P


def transfer(Y: np.ndarray, length: int) -> np.ndarray:
    """Return the spectrum of (a, zb) for each side, from that of b: a is the other side, reversed."""
    sides, n, rows, M = Y.shape
    b = fft.rfft(Y, length, axis=1).reshape(sides, -1, rows // M, M, M)
    j = np.arange(b.shape[1]).reshape(-1, 1, 1, 1)
    z, reversal = np.exp(-2j * np.pi / length * np.array([j, j * (n - 1) % length]))  # z and z^(n−1)
    theta = np.empty((*b.shape[:-1], 2, M), complex)
    np.multiply(b, z, out=theta[..., 1, :])
    np.multiply(np.conjugate(b, out=b)[::-1, :, ::-1], reversal, out=theta[..., 0, :])
    return theta.reshape(sides, -1, rows, 2 * M)
