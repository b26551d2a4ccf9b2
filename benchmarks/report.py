"""Where the benchmarks write, and on what they ran."""

import os
import platform
import re
from pathlib import Path

import numpy as np


def machine():
    """Return the processor, the number of cores and the versions of Python and NumPy."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}"


def write(name, text):
    """Print a report, and store it where the book includes it."""
    print(text)
    (Path(__file__).parent / "results" / f"{name}.md").write_text(text, encoding="utf-8")
