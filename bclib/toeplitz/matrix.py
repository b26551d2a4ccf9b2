"""The symmetric block-Toeplitz matrix and its inverse."""

import numpy as np
from scipy import fft

from .levinson import sweep


def _columns(v: np.ndarray, N: int, M: int) -> np.ndarray:
    return np.asarray(v, dtype=float).reshape(N, M, -1)


class BlockToeplitz:
    """The symmetric matrix whose block (i, k) is ``blocks[i - k]``, or its mirror's transpose."""

    def __init__(self, blocks: np.ndarray) -> None:
        self.blocks = np.array(blocks, dtype=float)
        self.N, self.M, _ = self.blocks.shape
        self.shape = (self.N * self.M,) * 2

    def toarray(self) -> np.ndarray:
        """Return the dense matrix."""
        both = np.concatenate([self.blocks[:0:-1].mT, self.blocks])
        i = np.arange(self.N)
        return both[i[:, None] - i + self.N - 1].transpose(0, 2, 1, 3).reshape(self.shape)

    def __matmul__(self, v: np.ndarray) -> np.ndarray:
        L = 2 * self.N
        half = fft.rfft(self.blocks, L, axis=0)
        symbol = half + half.conj().mT - self.blocks[0]
        product = symbol @ fft.rfft(_columns(v, self.N, self.M), L, axis=0)
        return fft.irfft(product, L, axis=0)[: self.N].reshape(np.shape(v))

    def inverse(self) -> "Inverse":
        """Return the inverse in the factored form of Theorem 1."""
        return Inverse(self)

    def solve(self, b: np.ndarray) -> np.ndarray:
        """Solve G x = b."""
        return self.inverse() @ b


class Inverse:
    """The inverse of a matrix with symmetric blocks, by Theorem 1."""

    def __init__(self, G: BlockToeplitz) -> None:
        if not np.allclose(G.blocks, G.blocks.mT, atol=1e-10 * abs(G.blocks).max(), rtol=0):
            raise ValueError("the blocks must be symmetric")
        *_, last = sweep(G.blocks)
        self._G, self._P = G, last.P
        self._a = fft.rfft(last.Y[::-1], 2 * G.N, axis=0)
        self._b = fft.rfft(np.concatenate([0 * last.Y[:1], last.Y[:-1]]), 2 * G.N, axis=0)

    def _apply(self, b: np.ndarray) -> np.ndarray:
        N, M = self._G.N, self._G.M
        spectrum = fft.rfft(_columns(b, N, M), 2 * N, axis=0)
        plus, minus = (
            c @ fft.rfft(np.linalg.solve(self._P, fft.irfft(c.conj().mT @ spectrum, axis=0)[:N]), 2 * N, axis=0)
            for c in (self._a, self._b)
        )
        return fft.irfft(plus - minus, axis=0)[:N].reshape(np.shape(b))

    def __matmul__(self, b: np.ndarray) -> np.ndarray:
        x = self._apply(b)
        return x + self._apply(b - self._G @ x)

    def toarray(self) -> np.ndarray:
        """Return the dense inverse."""
        return self @ np.eye(self._G.shape[0])
