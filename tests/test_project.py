"""The set-up files agree with one another, and the notebooks are stored as regression tests."""

import copy
import re
import tomllib
from pathlib import Path

import nbformat
import pytest
import refresh
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if not line.startswith("#")]
NOTEBOOKS = sorted((ROOT / "chapters").glob("*.ipynb"))


def requirements(extras):
    return set(PROJECT["dependencies"]).union(*(EXTRAS[extra] for extra in extras))


def test_pins_are_plain_and_satisfy_pyproject():
    assert [line for line in PINS if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
    versions = {canonicalize_name(name): version for name, version in (line.split("==") for line in PINS)}
    for requirement in map(Requirement, requirements(set(EXTRAS) - {"benchmarks"})):
        assert versions[canonicalize_name(requirement.name)] in requirement.specifier, requirement


def test_conda_environment_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    (python,) = (entry.removeprefix("python=") for entry in conda if entry.startswith("python="))
    assert python in SpecifierSet(PROJECT["requires-python"])
    pins, package = pip["pip"]
    assert pins == "-r requirements.txt"
    extras = re.fullmatch(r"-e \.\[(.*)\]", package)[1].split(",")
    assert requirements(extras) == requirements(set(EXTRAS) - {"benchmarks"})


def test_contents_list_every_page():
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text())
    listed = [toc["root"], *(chapter["file"] for part in toc["parts"] for chapter in part["chapters"])]
    assert sorted(listed) == sorted(f"chapters/{page.stem}" for page in [*NOTEBOOKS, *ROOT.glob("chapters/*.md")])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_is_stored_for_nbval(path):
    notebook = nbformat.read(path, as_version=4)
    tidied = copy.deepcopy(notebook)
    refresh.tidy(tidied)
    assert notebook == tidied, f"it holds more than text outputs: run `make refresh CHAPTERS={path.stem}`"
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code), "nbval compares nothing in a cell with no execution count"
    assert not re.search("nbval[_-](ignore|skip)", path.read_text(encoding="utf-8"), re.IGNORECASE)
    streams = [output.text for cell in code for output in cell.outputs if output.output_type == "stream"]
    assert re.search(r"\d", "".join(streams)), "it prints no number for nbval to compare"
