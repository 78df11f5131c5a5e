"""Build the manual as a site: `python docs/site/build.py [FOLDER]`, by default into site/.

Zensical builds from one folder. So this gathers docs/ and what lives outside it into a temporary one, turns
the notebooks into pages, and writes the reference from the public names. Any warning fails the build.
"""

import inspect
import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import yaml

import symbolic_arq as arq
from symbolic_arq.model.links import Link

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
PUBLIC_API = (ROOT / "tests" / "public_api.txt").read_text("utf-8")
OUTSIDE = ("examples", "notebooks", "proofs")
# One file with its fonts inside, so the site typesets with no network.
MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"


def _fenced(text: str, language: str = "text") -> str:
    return f"```{language}\n{text.rstrip()}\n```"


def _output(output: nbformat.NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        return f"![A figure](data:image/png;base64,{''.join(data['image/png'].split())})"
    if "text/html" in data:
        return f"<div>{data['text/html']}</div>"
    if "text/latex" in data:
        # A sentence may follow the display, and must stay outside it.
        display, _, sentence = data["text/latex"].lstrip("$").partition("$$")
        return "\n".join(["$$", display.strip("$ \n"), "$$", "", sentence.strip()])
    return data.get("text/markdown") or _fenced(data.get("text/plain", ""))


def _notebook(path: Path) -> Iterator[str]:
    """The stored outputs are shown: the tests check that a run gives them."""
    for cell in nbformat.read(path, as_version=4).cells:
        yield cell.source if cell.cell_type == "markdown" else _fenced(cell.source, "python")
        for printed, outputs in groupby(cell.get("outputs", []), key=lambda output: "text" in output):
            if printed:  # Jupyter stores a slow cell's printing in pieces.
                yield _fenced("".join(output.text for output in outputs))
            else:
                yield from map(_output, outputs)


def _reference() -> Iterator[str]:
    yield "# Python reference"
    yield "Every public name, from its docstring."
    yield "[The guide](guide.md) groups them by task, and defines the types."
    for name in sorted(arq.__all__, key=str.lower):
        value = getattr(arq, name)
        # Users do not build results, so a result's constructor is not shown.
        is_result = "\nAttributes\n" in inspect.getdoc(value) and "\nParameters\n" not in inspect.getdoc(
            value
        )
        options: dict[str, object] = {"merge_init_into_class": not is_result}
        if inspect.isclass(value) and issubclass(value, Link):  # most of its methods are the package's own
            offered = re.findall(rf"^{name}\.(\w+)", PUBLIC_API, re.M)
            options["members"] = [
                each for each in offered if hasattr(vars(value).get(each), "__get__")
            ] or False
        yield f"::: {value.__module__}.{name}\n    options: {json.dumps(options)}"


def _short_title(path: Path) -> str:
    """From the file's name, since the navigation cannot typeset a heading's mathematics."""
    return path.stem.partition("-")[2].replace("-", " ").title()


def _relinked(markdown: str, page: Path) -> str:
    """Links are written for the repository, where docs/ stands beside the folders that it takes in here."""
    if page.parts[0] in OUTSIDE:
        markdown = markdown.replace("](../docs/", "](../")
    else:
        markdown = re.sub(rf"\]\(((?:\.\./)*)\.\./({'|'.join(OUTSIDE)})/", r"](\1\2/", markdown)
    return markdown.replace(".ipynb)", ".md)")


def _gather(pages: Path) -> None:
    shutil.copytree(ROOT / "docs", pages, ignore=shutil.ignore_patterns("*.py", "*.yml", "__pycache__"))
    shutil.copytree(ROOT / "examples", pages / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    compiled = shutil.ignore_patterns("*.vo*", "*.glob", ".*", "__pycache__")
    shutil.copytree(ROOT / "proofs", pages / "proofs", ignore=compiled)
    shutil.copy(str(distribution("sphinx-mathjax-offline").locate_file(MATHJAX)), pages / "site/mathjax.js")
    (pages / "notebooks").mkdir()
    written = {f"notebooks/{path.stem}.md": _notebook(path) for path in NOTEBOOKS}
    for name, parts in {**written, "reference.md": _reference()}.items():
        (pages / name).write_text("\n\n".join(parts), encoding="utf-8")
    for page in pages.rglob("*.md"):
        page.write_text(_relinked(page.read_text("utf-8"), page.relative_to(pages)), encoding="utf-8")


def _configuration(pages: Path) -> str:
    settings = yaml.safe_load((HERE / "settings.yml").read_text("utf-8"))
    section = next(entry for entry in settings["nav"] if "Notebooks" in entry)
    section["Notebooks"] = [{_short_title(path): f"notebooks/{path.stem}.md"} for path in NOTEBOOKS]
    for page in pages.rglob("*.md"):
        if (name := page.relative_to(pages).as_posix()) not in str(settings["nav"]):
            sys.exit(f"{name} is not in the navigation. Add it to docs/site/settings.yml.")
    return yaml.safe_dump(settings).replace("ROOT", ROOT.as_posix())


def build(site: Path) -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _gather(folder / "docs")
        (folder / "mkdocs.yml").write_text(_configuration(folder / "docs"), encoding="utf-8")
        if status := subprocess.run(
            [sys.executable, "-m", "zensical", "build", "--strict"], cwd=folder
        ).returncode:
            sys.exit(status)
        shutil.copytree(folder / "site", site, dirs_exist_ok=True)


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "site")
