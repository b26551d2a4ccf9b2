"""Time `simulate` against Devito on the standard survey, and write results/forward.md."""

import math
import os
import resource
import subprocess
import sys
import time

import numpy as np
from report import machine, write

import bclib

SURVEY, RHO = bclib.Survey((-1.5, 1.5), 1.0, 32, 64), bclib.media.basin


def fastest(job, repeats):
    """Return the job's result and its least wall time. A first run, which compiles, is left out."""
    result, times = job(), []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return result, min(times)


def devito_solver():
    """Return a function of the thread count that gives the response by the five-point scheme on the grid δ/8."""
    import devito as dv

    dv.configuration["language"], dv.configuration["log-level"] = "openmp", "ERROR"
    M, N, h, per_cell = SURVEY.M, SURVEY.N, SURVEY.delta / 8, 12
    dt, steps, nodes, pad = SURVEY.delta / per_cell, N * per_cell, round(SURVEY.epsilon / h), round(SURVEY.T / h)
    nx, ny = M * nodes + 2 * pad, pad + 2
    x, y = SURVEY.sigma[0] + h * (np.arange(nx) - pad + 0.5), h * np.arange(ny)
    grid = dv.Grid(shape=(ny, nx), dtype=np.float32)
    (iy, ix), t = grid.dimensions, grid.stepping_dim
    # Devito gets bclib's form of the scheme, for w = √ρ·u, which reads the least memory.
    root = np.sqrt(RHO(x, y[:, None]))
    s, c = np.pad(root, 1, "reflect"), (dt / h) ** 2
    q, w = dv.Function(name="q", grid=grid), dv.TimeFunction(name="w", grid=grid, time_order=2, space_order=2)
    q.data[:] = c * ((s[1:-1, 2:] + s[1:-1, :-2] + s[2:, 1:-1] + s[:-2, 1:-1]) / root - 4)
    force, record = (
        dv.TimeFunction(name=name, grid=grid, dimensions=(grid.time_dim, ix), shape=(steps + 1, nx), save=steps + 1)
        for name in ("force", "record")
    )
    laplacian = w[t, iy, ix - 1] + w[t, iy, ix + 1] + w[t, iy - 1, ix] + w[t, iy + 1, ix] - 4 * w
    operator = dv.Operator(
        [
            dv.Eq(w.forward, 2 * w - w.backward + c * laplacian - q * w),
            dv.Eq(w[t + 1, 0, ix], w[t + 1, 0, ix] + force),
            dv.Eq(w[t + 1, -1, ix], w[t + 1, 1, ix]),
            dv.Eq(record, w[t, 0, ix]),
        ]
    )
    box = np.r_[0.5, np.ones(per_cell - 1), 0.5][:, None]

    def solve(threads):
        traces = []
        for j in range(M):
            w.data_with_halo[:], force.data[: len(box)] = 0, 0
            cell = slice(pad + j * nodes, pad + (j + 1) * nodes)
            force.data[: len(box), cell] = -2 * dt**2 / h * root[0, cell] * box
            operator.apply(time_m=0, time_M=steps, nthreads=threads)
            u = (np.asarray(record.data[:: per_cell // 4]) / root[0])[:, pad:-pad]
            traces.append(u.reshape(-1, M, nodes).mean(axis=2).T)
        return bclib.Response(np.array(traces), SURVEY, RHO(SURVEY.centres, 0.0))

    return solve, dv.__version__


def peak_megabytes():
    """Return the peak resident memory of a new process after `simulate`, and after `reconstruct`."""
    output = subprocess.run([sys.executable, __file__, "--memory"], check=True, capture_output=True, text=True).stdout
    return [int(line) / (2**20 if sys.platform == "darwin" else 2**10) for line in output.split()]


def main():
    memory = peak_megabytes()
    converged = bclib.simulate(RHO, SURVEY, refinement=24)
    runs = {
        "`simulate`, default grid δ/8": fastest(lambda: bclib.simulate(RHO, SURVEY), 7),
        "`simulate`, `refinement=4`": fastest(lambda: bclib.simulate(RHO, SURVEY, refinement=4), 7),
    }
    (response, simulate), _ = runs.values()
    inverse = {}
    for noise in 0, 0.01:
        data = response.with_noise(noise)
        inverse[noise] = fastest(lambda data=data: bclib.reconstruct(data), 7)[1]
    solve, version = devito_solver()
    counts = sorted({2**k for k in range(int(math.log2(os.cpu_count())) + 1)} | {os.cpu_count()})
    peers = {n: fastest(lambda n=n: solve(n), 2) for n in counts}
    best = min(peers, key=lambda n: peers[n][1])
    runs[f"Devito {version}, grid δ/8, threads: {best}"] = peers[best]

    def error(matrix, response):
        exact = matrix(converged).blocks
        return np.linalg.norm(matrix(response).blocks - exact) / np.linalg.norm(exact)

    rows = "\n".join(
        f"| {name} | {seconds:.3g} | {peers[best][1] / seconds:.1f} | {error(bclib.gram, result):.1e} |"
        for name, (result, seconds) in runs.items()
    )
    write(
        "forward",
        f"""\
Made by `benchmarks/forward.py` on {machine()}.
All 32 sources of the standard survey, σ = (−1.5, 1.5), T = 1, M = 32, N = 64, in the medium `basin`, from ρ to the
response. Each time is the least of several wall times, without compilation. Devito runs the same five-point scheme in
single precision on the whole box, with its best thread count; its set-up is not timed. The error is that of the blocks
of G, in the Frobenius norm, against `simulate` on the grid δ/24.

| solver | seconds | times as fast as Devito | error of G |
|---|--:|--:|--:|
{rows}

The default `reconstruct` takes {inverse[0] / simulate:.2f} times as long as the default `simulate` on clean data, and
{inverse[0.01] / simulate:.2f} times with 1 % noise. A new process peaks at {memory[0]:.0f} MB resident in `simulate`,
and at {memory[1]:.0f} MB in `reconstruct`.
""",
    )


if __name__ == "__main__":
    if "--memory" in sys.argv:
        data = bclib.simulate(RHO, SURVEY)
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        bclib.reconstruct(data)
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    else:
        main()
