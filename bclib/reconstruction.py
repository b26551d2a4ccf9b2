"""From a response to ρ."""

import math
from contextlib import AbstractContextManager, nullcontext
from functools import cache

import numpy as np
from numpy.linalg import LinAlgError
from threadpoolctl import ThreadpoolController

from .amplitude import amplitude_formula
from .image import Image
from .limits import require
from .matrices import krein_blocks, weights
from .media import Medium, sample
from .polish import polish
from .reference import blind_guess, coarse, reference_blocks
from .reference_wave import next_reference, reference_wave_formula
from .response import Response
from .shortened import Shortened, choose_alpha, shortened
from .survey import Survey, real_number, whole_number

_controller = cache(ThreadpoolController)


def _blas_threads(survey: Survey) -> AbstractContextManager:
    """Small blocks gain nothing from BLAS threads, which spin while idle and slow the wave solver down."""
    return _controller().limit(limits=1, user_api="blas") if survey.M <= 64 else nullcontext()


def _solve_both(response: Response, K0: np.ndarray, alpha: float | None) -> tuple[Shortened, Shortened, float]:
    """Solve the shortened problems of the data and of the reference medium, with one α."""
    delta, w = response.survey.delta, weights(response)
    K = krein_blocks(response.traces, response.survey, w)
    chosen = choose_alpha(K, delta, w) if alpha is None else alpha
    try:
        return shortened(K, chosen, delta, w), shortened(K0, chosen, delta, w), chosen
    except LinAlgError as error:
        enough = max(choose_alpha(K, delta, w), choose_alpha(K0, delta, w))
        if alpha is None:
            return _solve_both(response, K0, enough)
        raise LinAlgError(
            f"alpha = {alpha:g} is too small for these data: {error}. Try alpha={enough:g}, or leave alpha out"
        ) from None


def reconstruct(
    response: Response, method: str = "wave", alpha: float | None = None, *, passes: int = 1, steps: int = 3
) -> Image:
    """Recover ρ in the ray tube σ × [0, T] from the echoes alone.

    Parameters
    ----------
    response : Response
    method : {"wave", "amplitude"}
        The reference-wave formula, polished by Gauss–Newton steps, or the classical amplitude formula.
    alpha : float, optional
        Tikhonov's parameter in the control problems, which has no unit. By default it is 1.5 times the least value
        that makes K positive definite. The Gauss–Newton steps take their own weights from the data.
    passes : int
        For "wave": how often the formula is applied, each time with the last image, smoothed, as its reference.
    steps : int
        For "wave": the number of Gauss–Newton steps. 0 gives the formula alone, and strong contrasts gain from more.

    Raises
    ------
    numpy.linalg.LinAlgError
        If `alpha` is too small for the data. The message suggests a value.
    """
    if not isinstance(response, Response):
        raise ValueError(f"reconstruct needs a Response, not {type(response).__name__}; load_response reads a file")
    if method not in ("wave", "amplitude"):
        raise ValueError(f"method must be 'wave' or 'amplitude', not {method!r}")
    if alpha is not None and real_number("alpha", alpha) < 0:
        raise ValueError(f"alpha cannot be negative, but is {alpha:g}")
    passes, steps, survey = whole_number("passes", passes, 1), whole_number("steps", steps, 0), response.survey
    if survey.N < 4:
        raise ValueError(f"N = {survey.N} time cells see no depth but the surface: a reconstruction needs at least 4")
    require(6 * response.traces.nbytes + 4 * (survey.M * survey.N) ** 2, f"a reconstruction for {survey}")

    with _blas_threads(survey):
        blind = blind_guess(response)
        K0 = reference_blocks(blind, response, coarse(survey) * (2 if method == "amplitude" else 1))
        data, reference, alpha = _solve_both(response, K0, alpha)
        rho: Medium
        if method == "amplitude":
            rho = amplitude_formula(response, data, reference)
        else:
            rho = estimate = reference_wave_formula(survey, blind, data, reference)
            for _ in range(passes - 1):
                medium = next_reference(survey, blind, estimate)
                data, reference, alpha = _solve_both(
                    response, reference_blocks(medium, response, coarse(survey)), alpha
                )
                rho = estimate = reference_wave_formula(survey, medium, data, reference)
            if steps:
                rho = polish(response, blind, estimate, steps)

    x = np.linspace(*survey.sigma, 2 * survey.M * math.ceil(survey.epsilon / survey.delta - 1e-9) + 1)
    y = np.linspace(0, survey.T, 2 * survey.N + 1)
    return Image(x, y, sample(rho, x, y), alpha, method)
