"""The manual: its examples run, its links resolve, and it covers every public name."""

import dataclasses
import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import pepv_hc as pv
from pepv_hc._cli.main import main

ROOT = Path(__file__).parents[1]
PACKAGE = Path(pv.__file__).parent
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```([^\n]*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)|<(?:img|a) [^>]*?(?:src|href)=\"([^\"]+)\"")


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def python_blocks(page):
    """Each padded to its place, so that a traceback gives the line of the page."""
    text = read(page)
    return [
        "\n" * text.count("\n", 0, block.start(3)) + re.sub(f"(?m)^{block[1]}", "", block[3])
        for block in FENCE.finditer(text)
        if block[2].strip() == "python"
    ]


def anchors(path):
    """Of the headings, as GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", read(path)))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def modules_with_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>> " in read(path):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


def public_objects():
    for name in pv.__all__:
        yield name, (value := getattr(pv, name))
        if inspect.ismodule(value):
            yield from ((f"{name}.{inner}", getattr(value, inner)) for inner in value.__all__)
        elif inspect.isclass(value):
            for inner, member in vars(value).items():
                is_code = inspect.isroutine(member) or isinstance(member, property)
                # An override is documented where its base class is.
                inherited = any(hasattr(base, inner) for base in value.__bases__)
                if is_code and not inherited and not inner.startswith("_"):
                    yield f"{name}.{inner}", member


PUBLIC = dict(public_objects())


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty folder to work in, and figures that open no window."""
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if python_blocks(page)])
def test_the_examples_of_a_page_run(page, scratch):
    namespace = {"__name__": "__main__"}
    for block in python_blocks(page):
        exec(compile(block, str(ROOT / page), "exec"), namespace)


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_in_docstrings_run(name, scratch):
    failed, attempted = doctest.testmod(importlib.import_module(name), verbose=False)
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES)
def test_relative_links_resolve(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", read(page)))
    broken = []
    for link in (markdown or html for markdown, html in LINK.findall(prose)):
        if re.match(r"\w+:", link):
            continue
        file, _, anchor = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_page_of_examples_has_every_script_with_its_picture():
    shown = re.findall(r"\(images/(\S+)\)\n\nScript: \[(\S+)\]", read("docs/examples.md"))
    assert {script for _, script in shown} == {path.name for path in ROOT.glob("examples/*.py")}
    for picture, script in shown:
        assert f'savefig("{picture}"' in read(f"examples/{script}")


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {pv.__version__}\n" in read("CITATION.cff")
    assert f"This is version {pv.__version__}." in read("docs/compatibility.md")


def test_all_that_is_exposed_is_declared():
    for module in (pv, pv.gallery):
        assert {name for name in vars(module) if not name.startswith("_")} == set(module.__all__)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring_and_is_listed(name):
    # A dataclass without a docstring is given its signature as one.
    docstring = PUBLIC[name].__doc__ or ""
    assert docstring.strip() and not docstring.startswith(f"{name}(")
    assert re.search(rf"`{re.escape(name)}[`(]", read("docs/api.md"))


@pytest.mark.parametrize("solver", [pv.solve, pv.solve_all, pv.beyn, pv.sweep])
def test_every_option_of_a_solver_is_listed(solver):
    options = inspect.getfullargspec(solver).kwonlyargs
    assert not [name for name in options if f"`{name}`" not in read("docs/api.md")]


@pytest.mark.parametrize("command", ["solve", "sweep", "reproduce", "check"])
def test_every_option_of_the_command_is_listed(command, capsys):
    assert main([command, "--help"]) == 0
    options = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)) - {"--help"}
    assert options and options <= set(re.findall(r"--[a-z-]+", read("docs/api.md")))


@pytest.mark.parametrize(
    ("kind", "page"),
    [
        (pv.Result, "docs/results.md"),
        (pv.Sweep, "docs/sweeps.md"),
        (pv.Certificate, "docs/certify.md"),
    ],
)
def test_every_field_is_explained(kind, page):
    names = [field.name for field in dataclasses.fields(kind)]
    assert not [name for name in names if not re.search(rf"[`.]{name}[`\[]", read(page))]
