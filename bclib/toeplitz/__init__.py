"""Symmetric block-Toeplitz matrices: products, solves and inverses. Nothing here knows of waves."""

from .matrix import BlockToeplitz

__all__ = ["BlockToeplitz"]
