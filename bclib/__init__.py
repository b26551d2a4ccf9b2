"""The Boundary Control method in a half-plane: from the echoes on a stretch of the surface to ρ below it."""

from .survey import Survey
from .toeplitz import BlockToeplitz

__all__ = ["BlockToeplitz", "Survey"]
