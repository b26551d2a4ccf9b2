"""Theorem 1, and its two-sided form by Gohberg and Heinig: the inverse from its last and first block columns."""

from functools import partial

import numpy as np
from scipy import fft

from .circulant import Operator, transform


def factored_inverse(Y: np.ndarray, P: list[np.ndarray]) -> Operator:
    """Return the product by G⁻¹ = L(a) P_a⁻¹ L(a)ᵀ − L(zb) P_b⁻¹ L(zb)ᵀ, by FFT.

    L(c) is the lower triangular block-Toeplitz matrix with the first block column c. The predictors Y, of shape
    (sides, N, M, M), and their pivots P are those of the last Levinson step.
    """
    _, N, M, _ = Y.shape
    length = fft.next_fast_len(2 * N - 1, real=True)
    columns, weights = np.zeros((N, M, 2 * M)), np.zeros((2 * M, 2 * M))
    columns[:, :, :M], columns[1:, :, M:] = Y[-1, ::-1], Y[0, :-1]
    weights[:M, :M], weights[M:, M:] = np.linalg.inv(P[-1]), -np.linalg.inv(P[0])
    return partial(_apply, transform(columns, length), weights, length)


def _apply(L: np.ndarray, weights: np.ndarray, length: int, v: np.ndarray) -> np.ndarray:
    M = L.shape[1]
    N = len(v) // M
    waves = fft.rfft(v.reshape(N, M, -1), length, axis=0)
    inner = weights @ fft.irfft((L.mT @ waves.conj()).conj(), length, axis=0)[:N]
    return fft.irfft(L @ fft.rfft(inner, length, axis=0), length, axis=0)[:N].reshape(v.shape)
