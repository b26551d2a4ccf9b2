"""From a response to ρ."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter

from .forward import box_traces, wave
from .grid import GridMedium
from .image import Image
from .matrices import raw_blocks, regularised, second_difference, symmetric, weights
from .media import Medium, sample
from .response import Response
from .shortened import Shortened, shortened


def surface_medium(response: Response) -> Medium:
    """Return the blind guess: ρ(x, 0) continued straight down, and levelled off beyond the ends of σ."""
    survey, logs = response.survey, np.log(response.rho_surface)
    spline = CubicSpline(survey.centres, logs) if survey.M > 1 else CubicSpline(survey.sigma, logs.repeat(2))
    length = 0.2 * survey.T

    def rho(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        inside = np.clip(x, *survey.sigma)
        return np.exp(spline(inside) + spline(inside, 1) * length * np.tanh((x - inside) / length)) + 0 * y

    return rho


def _power(S: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(S)
    return (vectors * values[:, None] ** exponent) @ vectors.swapaxes(1, 2)


def reconstruct(response: Response, method: str = "wave", alpha: float | None = None) -> Image:
    """Recover ρ in the ray tube under σ."""
    survey, w = response.survey, weights(response)
    T, delta = survey.T, survey.delta

    def blocks(traces: np.ndarray) -> np.ndarray:
        return second_difference(symmetric(raw_blocks(traces, survey, w)), delta)

    def solve(K: np.ndarray, alpha: float) -> Shortened:
        return shortened(regularised(K, alpha, delta, w), 2 * delta * w)

    K, first = blocks(response.traces), surface_medium(response)
    K0 = blocks(box_traces(first, survey, 4 if method == "wave" else 8, response.samples_per_cell))
    if alpha is None:
        alpha = 1e-7
        while True:
            try:
                solve(K, alpha), solve(K0, alpha)
                break
            except np.linalg.LinAlgError:
                alpha *= 1.4
        alpha *= 1.5
    data = solve(K, alpha)
    if method == "amplitude":
        x, y = survey.centres, delta / 2 * np.arange(survey.N)
        quotient = np.vstack([np.ones(survey.M), data.z / solve(K0, alpha).z])
        edge = min(round(0.28 * T / survey.epsilon), (survey.M - 1) // 2)
        quotient = quotient[:, np.clip(np.arange(survey.M), edge, survey.M - 1 - edge)]
        return Image(x, y, response.rho_surface * quotient**2, alpha, method)
    reference = first
    for remaining in 1, 0:
        ref = solve(K0, alpha)
        terms = (_power(ref.S, -0.5) @ _power(data.S, 0.5) @ data.a[..., None])[..., 0] - ref.a
        eta = np.zeros((len(terms) + 1, survey.M))
        for p, term in zip(ref.p, terms, strict=True):
            eta[-len(p) :] += p @ term
        v = wave(reference, survey, -np.diff(eta, axis=0) / delta, refinement=4)
        h = np.array([v.y[1], v.x[1] - v.x[0]])
        ix, iy = (v.x > survey.sigma[0]) & (v.x < survey.sigma[1]), v.y <= T * 1.0001
        x, y = v.x[ix], v.y[iy]
        rho = (v.rho * (1 + gaussian_filter(v.u, 0.6 * delta / h, mode="mirror")) ** 2)[iy][:, ix]
        if remaining:
            base = sample(first, v.x, v.y)
            L, mask = np.zeros_like(base), np.outer(v.y <= 0.95 * T, ix) * 1.0
            L[np.ix_(iy, ix)] = np.log(rho / base[iy][:, ix])
            sd = np.array([0.03, 0.3]) * T / h
            L = gaussian_filter(L * mask, sd, mode="constant") / (gaussian_filter(mask, sd, mode="constant") + 1e-300)
            L = L[np.minimum(np.arange(len(L)), (v.y <= 0.95 * T).sum() - 1)]
            L = L[:, np.clip(np.arange(len(ix)), *np.flatnonzero(ix)[[0, -1]])]
            L -= L[0] * np.exp(-((v.y[:, None] / (0.06 * T)) ** 2))
            reference = GridMedium(v.x, v.y, base * np.exp(L))
            K0 = blocks(box_traces(reference, survey, 4, response.samples_per_cell))
    return Image(x, y, rho, alpha, method)
