"""Adds models/, the changelog and the tutorial to the site, and makes their links work there."""

import json
import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
RELATIVE_LINK = re.compile(r"(?<=\]\()(?![a-z]+:|#)[^)#\s]+")


def _name(path):
    return path.relative_to(ROOT).as_posix()


def on_config(config):
    """A folder of models/ that mkdocs.yml does not list is a study, and goes with fitting."""
    listed = str(config.nav)
    section = next(entry["Fit"] for entry in config.nav if "Fit" in entry)
    pages = map(_name, sorted(ROOT.glob("models/*/README.md")))
    section += [page for page in pages if page not in listed]


def on_files(files, config):
    for path in [ROOT / "CHANGELOG.md", *sorted(ROOT.glob("models/*/**/*"))]:
        if path.is_file() and not re.search(r"/(\.|__pycache__)", _name(path)):
            files.append(File(_name(path), str(ROOT), config.site_dir, config.use_directory_urls))
    files.append(File.generated(config, "tutorial.md", content=_tutorial()))


def _tutorial():
    notebook = json.loads((ROOT / "docs/tutorial.ipynb").read_text(encoding="utf-8"))
    blocks = [
        ("```python\n{}\n```" if cell["cell_type"] == "code" else "{}").format(
            "".join(cell["source"])
        )
        for cell in notebook["cells"]
    ]
    blocks.insert(1, "[Download this notebook](tutorial.ipynb) to run it and see its figures.")
    return "\n\n".join(blocks)


def on_page_markdown(markdown, page, **_):
    """In the site, the pages of docs/ lie one folder higher than in the repository."""
    if page.file.abs_src_path is None:
        return markdown
    in_repository = posixpath.dirname(_name(Path(page.file.abs_src_path)))
    in_site = posixpath.dirname(page.file.src_uri) or "."

    def moved(link):
        target = posixpath.normpath(posixpath.join(in_repository, link[0]))
        return posixpath.relpath(target.removeprefix("docs/"), in_site)

    return RELATIVE_LINK.sub(moved, markdown)
