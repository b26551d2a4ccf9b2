"""Time BlockToeplitz.solve against SLICOT's MB02ED, dense Cholesky and SciPy, and write results/toeplitz.md.

Needs slycot and ctrlsys, which are not dependencies of bclib. Run it on a quiet machine.
"""

import os
import time
import tracemalloc
from functools import partial
from importlib.metadata import version

import ctrlsys
import numpy as np
import scipy.linalg
import slycot
from report import machine, write
from threadpoolctl import threadpool_limits

from bclib import BlockToeplitz
from bclib.toeplitz.superfast import DIRECT, LEAF

SIZES = (32, 64), (64, 256), (16, 2048)
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
THREADS = sorted({1, CORES})
DENSE = 4096  # the largest order given to dense Cholesky


def matrix(kind, M, N, symmetric):
    """Return the first block column of a positive definite matrix."""
    rng = np.random.default_rng(0)
    if kind == "decaying":
        blocks = rng.standard_normal((N, M, M)) / (1 + np.arange(N)[:, None, None]) ** 1.5
        blocks[0] += 8 * np.sqrt(M) * np.eye(M)
    elif kind == "Gaussian":
        across = np.subtract.outer(np.arange(M), np.arange(M))
        blocks = np.exp(-(across**2 + np.arange(N)[:, None, None] ** 2) / 16)
        blocks[0] += 1e-5 * np.eye(M)
    else:
        real, imaginary = rng.standard_normal((2, N + 1, M, 2 * M if kind == "rough" else max(1, M // 8)))
        root = real if symmetric else real + 1j * imaginary
        blocks = np.fft.irfft(root @ root.conj().mT / M, axis=0)[:N]
        blocks[0] += 1e-7 * np.eye(M)
    blocks[0] = (blocks[0] + blocks[0].T) / 2
    return (blocks + blocks.mT) / 2 if symmetric else blocks


def ours(blocks, b):
    return BlockToeplitz(blocks).solve(b)


def factored(blocks, b):
    return BlockToeplitz(blocks).inverse() @ b


def with_slycot(blocks, b):
    N, M, _ = blocks.shape
    return slycot.mb02ed("C", blocks.reshape(-1, M).copy("F"), b.copy("F"), N, M, 1)[0]


def with_ctrlsys(blocks, b):
    N, M, _ = blocks.shape
    return ctrlsys.mb02ed("C", M, N, 1, blocks.reshape(-1, M).copy("F"), b.copy("F"))[0]


def cholesky(blocks, b):
    factor = scipy.linalg.cho_factor(BlockToeplitz(blocks).toarray().T, overwrite_a=True, check_finite=False)
    return scipy.linalg.cho_solve(factor, b, check_finite=False)


def with_scipy(blocks, b):
    return scipy.linalg.solve_toeplitz(blocks.ravel(), b)


def best(call, threads=THREADS):
    """Return the least wall time, the thread count that gave it, and the result."""
    runs = []
    for count in threads:
        with threadpool_limits(count):
            times = []
            while sum(times) < 0.7 and len(times) < 40:
                start = time.perf_counter()
                result = call()
                times.append(time.perf_counter() - start)
        runs.append((min(times), count))
    return *min(runs), result


def timed(solve, blocks, threads=THREADS):
    """Return the time, the thread count and the relative residual of a solve whose solution is of order 1."""
    G = BlockToeplitz(blocks)
    b = G @ np.random.default_rng(1).standard_normal((G.shape[0], 1))
    seconds, count, x = best(partial(solve, blocks, b), threads)
    residual = np.linalg.norm(G @ x - b) / np.linalg.norm(b)
    if not residual < 1e-6:
        raise SystemExit(f"{solve.__name__} did not solve the system: its residual is {residual:.0e}")
    return seconds, count, residual


def peak(blocks):
    tracemalloc.start()
    ours(blocks, np.ones(len(blocks) * blocks.shape[1]))
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def flops(M, N):
    """Count the operations in the matrix products of the one-sided superfast recursion."""

    def count(n, w):
        if n <= (DIRECT if w == 1 else LEAF):
            return 2 * w * n * n
        return count((n + 1) // 2, w) + count(n // 2, 2) + 16 * w * (n + 2)

    return count(N, 1) * M**3


def ms(seconds):
    return f"{seconds * 1e3:,.{1 if seconds < 0.1 else 0}f}"


def table(header, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows])


def main():
    square = np.random.default_rng(0).standard_normal((2000, 2000))
    rates = {count: 2 * 2000**3 / best(lambda: square @ square, [count])[0] for count in THREADS}
    against, inside, scalar, peers = [], [], [], {}
    for M, N in SIZES:
        # MB02ED does the same arithmetic on every matrix of a size, and takes seconds: time each build once.
        blocks = matrix("rough", M, N, True)
        trials = {peer: timed(peer, blocks, [1])[0] for peer in (with_slycot, with_ctrlsys)}
        peer = min(trials, key=trials.get)
        slicot = min(trials[peer], timed(peer, blocks, [CORES])[0])
        peers[M, N] = peer.__name__.removeprefix("with_")
        for symmetric in True, False:
            for kind in ["decaying", "rough", "ill-conditioned"] + ["Gaussian"] * symmetric:
                seconds, _, residual = timed(ours, matrix(kind, M, N, symmetric))
                row = [f"{M}, {N}", kind, "yes" if symmetric else "no", ms(seconds), ms(slicot)]
                against.append([*row, f"**{slicot / seconds:.1f}**", f"{residual:.0e}"])
                print(*against[-1], flush=True)
        hard = matrix("ill-conditioned", M, N, True)
        seconds, count, _ = timed(factored, hard)
        dense = ms(timed(cholesky, hard)[0]) if M * N <= DENSE else "not run"
        share = f"{flops(M, N) / seconds / rates[count]:.0%} (threads: {count})"
        memory = [f"{peak(hard) / 1e6:,.0f}", f"{8 * (M * N) ** 2 / 1e6:,.0f}"]
        inside.append([f"{M}, {N}", ms(seconds), share, dense, *memory])
    for N in 100, 1000, 10_000, 30_000:
        easy, hard = matrix("decaying", 1, N, True), np.sinc(0.5 * np.arange(N)).reshape(N, 1, 1)
        hard[0] += 1e-7
        runs = (ours, easy), (ours, hard), (with_scipy, hard)
        scalar.append([f"{N:,}", *(ms(timed(solve, blocks, [1])[0]) for solve, blocks in runs)])

    libraries = ", ".join(f"{name} {version(name)}" for name in ("scipy", "slycot", "ctrlsys"))
    faster = "; ".join(f"`{name}` at {M}, {N}" for (M, N), name in peers.items())
    rate = ", ".join(f"{rate / 1e9:.0f} Gflop/s on {count}" for count, rate in rates.items())
    report = f"""\
Made by `benchmarks/toeplitz.py` on {machine()}, {libraries}.
Each time is the least wall time, in milliseconds, from the blocks to the solution for one right-hand side, with
the better of {" and ".join(map(str, THREADS))} BLAS threads. bclib's times include its residual check and its test for singularity.

All the matrices are positive definite. *Decaying*: random blocks that fall off as m^−1.5, and a strong diagonal.
*Rough*: the covariances of a random spectral density of full rank, which do not decay. *Ill-conditioned*: the same with
rank M/8, plus 10⁻⁷ on the diagonal. *Gaussian*: the kernel exp(−d²/16) on a grid of M × N points, plus 10⁻⁵ on the diagonal.
`solve` iterates on the first two kinds. The last two need the recursion.
SLICOT's MB02ED does the same arithmetic on every matrix of a size, so it is timed on the rough symmetric one only,
through the wrapper that is faster on one thread ({faster}). The residual is bclib's ‖b − Gx‖/‖b‖.

{table(["M, N", "matrix", "symmetric blocks", "bclib", "MB02ED", "times as fast", "residual"], against)}

The next table is for the ill-conditioned matrices with symmetric blocks. The share is the arithmetic in the recursion's
matrix products, divided by the whole time of `inverse() @ b` and by the rate of one product of order 2000 with the same
number of threads ({rate}). The peak is what `solve` allocates. Dense Cholesky includes assembling
the matrix, and is run up to the order {DENSE}.

{table(["M, N", "`inverse() @ b`", "share of the product rate", "dense Cholesky", "peak, MB", "dense matrix, MB"], inside)}

For M = 1 the peer is `scipy.linalg.solve_toeplitz`, a compiled Levinson recursion that does not check its answer. The
ill-conditioned matrix here has the entries sinc(m/2), plus 10⁻⁷ on the diagonal. All run on one thread.

{table(["N", "bclib, decaying", "bclib, ill-conditioned", "SciPy"], scalar)}
"""  # noqa: E501
    write("toeplitz", report)


if __name__ == "__main__":
    main()
