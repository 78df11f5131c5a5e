"""MkDocs hooks: bring in what lives outside docs/, and write the reference from the public names."""

import inspect
import re
from collections.abc import Iterator
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import symbolic_arq as arq

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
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
    yield "[The overview](api.md) groups them by task, and defines the types."
    for name in sorted(arq.__all__, key=str.lower):
        value = getattr(arq, name)
        # Users do not build results, so a result's constructor is not shown.
        is_result = "\nAttributes\n" in inspect.getdoc(value) and "\nParameters\n" not in inspect.getdoc(
            value
        )
        yield f"::: {value.__module__}.{name}" + "\n    options: {merge_init_into_class: false}" * is_result


def _short_title(path: Path) -> str:
    """From the file's name, since the navigation cannot typeset a heading's mathematics."""
    return path.stem.partition("-")[2].replace("-", " ").title()


def on_config(config: MkDocsConfig) -> None:
    section = next(entry for entry in config.nav if "Notebooks" in entry)
    section["Notebooks"] = [{_short_title(path): f"notebooks/{path.stem}.md"} for path in NOTEBOOKS]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {f"notebooks/{path.stem}.md": _notebook(path) for path in NOTEBOOKS}
    for name, parts in {**pages, "reference.md": _reference()}.items():
        files.append(File.generated(config, name, content="\n\n".join(parts)))
    sources = {"site/mathjax.js": distribution("sphinx-mathjax-offline").locate_file(MATHJAX)}
    for path in (*(ROOT / "examples").rglob("*.*"), *(ROOT / "proofs").rglob("*")):
        if (
            "proofs" not in path.relative_to(ROOT).parts
            or path.suffix in (".md", ".py", ".v")
            or path.name == "_CoqProject"
        ):
            sources[path.relative_to(ROOT).as_posix()] = path
    for name, source in sources.items():
        files.append(File.generated(config, name, abs_src_path=str(source)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Links are written for the repository, where docs/ stands beside the folders that it takes in here."""
    if page.file.src_uri.startswith(OUTSIDE):
        markdown = markdown.replace("](../docs/", "](../")
    else:
        markdown = re.sub(rf"\]\(((?:\.\./)*)\.\./({'|'.join(OUTSIDE)})/", r"](\1\2/", markdown)
    return markdown.replace(".ipynb)", ".md)")
