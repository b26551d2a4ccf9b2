"""The Boundary Control method in a half-plane: from the echoes on a stretch of the surface to ρ below it."""

from . import media, operators
from .forward import Wave, simulate, wave
from .grid import GridMedium
from .image import Image, load_image
from .limits import memory_limit
from .matrices import beta, gram, krein
from .medium_file import load_medium
from .reconstruction import reconstruct
from .reference import blind_guess
from .response import Response, load_response
from .survey import Survey
from .toeplitz import BlockToeplitz
from .validation import Misfit, errors, misfit

__all__ = [  # in the order of the API page
    "Survey",
    "simulate",
    "Response",
    "load_response",
    "reconstruct",
    "Image",
    "load_image",
    "misfit",
    "errors",
    "Misfit",
    "blind_guess",
    "load_medium",
    "GridMedium",
    "gram",
    "beta",
    "krein",
    "BlockToeplitz",
    "wave",
    "Wave",
    "memory_limit",
    "media",
    "operators",
]
