"""How nbval runs the chapters: every text output is compared, and no picture is."""

import os

os.environ["BCLIB_PROGRESS"] = "0"  # the notebooks' kernels inherit it


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "image/svg+xml")
