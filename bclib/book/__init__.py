"""The book's figures and widgets. They need matplotlib and ipywidgets, which the rest of bclib does not.

Importing this package sets matplotlib's style to the book's.
"""

from .figures import comparison, field, relative_error, subplots
from .pictures import panel, show, source
from .sliders import slider

__all__ = ["comparison", "field", "panel", "relative_error", "show", "slider", "source", "subplots"]
