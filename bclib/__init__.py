"""The Boundary Control method in a half-plane: from the echoes on a stretch of the surface to ρ below it."""

from . import media, operators
from .forward import Wave, simulate, wave
from .grid import GridMedium
from .image import Image, load_image
from .limits import memory_limit
from .matrices import beta, gram, krein
from .medium_file import load_medium
from .reconstruction import reconstruct
from .response import Response, load_response
from .survey import Survey
from .toeplitz import BlockToeplitz

__all__ = [
    "media",
    "operators",
    "Wave",
    "simulate",
    "reconstruct",
    "wave",
    "beta",
    "gram",
    "krein",
    "GridMedium",
    "Image",
    "Response",
    "load_image",
    "load_medium",
    "load_response",
    "memory_limit",
    "BlockToeplitz",
    "Survey",
]
