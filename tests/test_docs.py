"""Every example in the README, the docs and the docstrings runs."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import mesa_behavior as mb
from mesa_behavior.cli import execute

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("models/*/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
USERS_SERIES = "date,cases\n2021-01-07,31\n2021-01-14,92\n2021-01-21,221\n2021-01-28,430\n"
SMALL_FIT = ["--behavior", "ForwardLooking", "--live-points", "30", "--seed", "1", "--workers", "1"]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.filterwarnings("ignore::mesa_behavior.StepLimitWarning")
@pytest.mark.filterwarnings("error::mesa_behavior.base.messages.UnusedSettingWarning")
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch, capsys):
    """A block that starts with `# NAME.toml` is saved under that name, for later ones to use."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").symlink_to(ROOT / "models")
    Path("cases.csv").write_text(USERS_SERIES)
    names = {"__name__": "__main__"}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            if file := re.match(r"# (\S+\.py)\n", text):
                Path(file[1]).write_text(text, encoding="utf-8")
            exec(compile(text, name_of(page), "exec"), names)
        elif file := re.match(r"# (\S+\.(?:toml|csv))\n", text):
            Path(file[1]).write_text(text, encoding="utf-8")
            if language == "toml":
                mb.load_scenario(file[1]).build()
        else:
            for arguments in commands(text):
                assert execute(arguments) == 0, (arguments, capsys.readouterr().err)


def commands(text):
    """The command lines that end by themselves: no server, and no cluster to reach."""
    for line in text.replace("\\\n", " ").splitlines():
        if match := re.search(r"(?:^|&& )(?:\.venv/bin/)?mesa-behavior (.*)", line):
            arguments = shlex.split(match[1], comments=True)
            if arguments[0] == "fit" and "--live-points" not in arguments:
                arguments += SMALL_FIT
            if arguments[0] != "app" and "--scheduler" not in arguments:
                yield arguments


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_overview_names_everything_in_the_package():
    overview = (ROOT / "docs/interface.md").read_text(encoding="utf-8")
    for name in mb.__all__:
        assert getattr(mb, name).__doc__, name
        assert re.search(rf"`{name}\b", overview), name


def test_the_reference_has_every_public_name_and_no_other():
    text = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*.md"))
    shown = set(re.findall(r"^::: (\S+)", text, re.MULTILINE))
    papers = [f"papers.{folder.name}" for folder in ROOT.glob("mesa_behavior/papers/[a-z]*")]
    public = set()
    for package in ["extending", "experiments", "fitting", "viz", *papers]:
        module = importlib.import_module(f"mesa_behavior.{package}")
        public |= {f"{module.__name__}.{name}" for name in module.__all__}
    in_packages = {path.rpartition(".")[2] for path in public}
    assert shown == public | {f"mesa_behavior.{name}" for name in set(mb.__all__) - in_packages}


def test_the_citation_and_the_changelog_have_this_version():
    assert f"\nversion: {mb.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {mb.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")


def test_docstring_examples_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = {name: getattr(mb, name) for name in mb.__all__} | {"mb": mb}
    modules = pkgutil.walk_packages(mb.__path__, "mesa_behavior.")
    results = [doctest.testmod(importlib.import_module(m.name), extraglobs=public) for m in modules]
    assert sum(result.failed for result in results) == 0 < sum(r.attempted for r in results)
