"""Run notebooks and store their text outputs, which nbval compares with on every later run.

    python tools/refresh.py [NAME ...]

With no name, every chapter is refreshed. A notebook that fails is left as it was.
"""

import os
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

ROOT = Path(__file__).resolve().parent.parent
CHAPTERS = ROOT / "chapters"
TEXT = ("text/plain", "text/markdown")
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def tidy(notebook: nbformat.NotebookNode) -> None:
    """Drop all that changes from run to run or is not text: images, widget state, timestamps and random ids."""
    notebook.metadata = nbformat.from_dict(METADATA)
    notebook.nbformat_minor = 5
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {key: value for key, value in cell.metadata.items() if key in ("tags", "mystnb")}
        if {"hide-input", "hide-cell", "remove-input"} & set(cell.metadata.get("tags", [])):
            cell.metadata["jupyter"] = {"source_hidden": True}  # folded in JupyterLab, as in the book
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data = {kind: value for kind, value in output.data.items() if kind in TEXT}
                output.metadata = {}


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=300,
        coalesce_streams=True,
        store_widget_state=False,
        resources={"metadata": {"path": path.parent}},
    ).execute()
    tidy(notebook)
    nbformat.write(notebook, path)


def main(names: list[str]) -> int:
    os.environ["BCLIB_PROGRESS"] = "0"
    failures = 0
    for path in [CHAPTERS / f"{Path(name).stem}.ipynb" for name in names] or sorted(CHAPTERS.glob("*.ipynb")):
        started = time.perf_counter()
        try:
            refresh(path)
        except (CellExecutionError, FileNotFoundError) as error:
            failures += 1
            print(f"{path.name} FAILED\n{error}", flush=True)
        else:
            print(f"{path.name}: {time.perf_counter() - started:.0f} s", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
