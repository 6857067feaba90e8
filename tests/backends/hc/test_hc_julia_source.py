"""What can be checked of the Julia side without Julia."""

import json
import re
import tomllib
from importlib.resources import files
from pathlib import Path

from pepv_hc._backends.seam import Status

PACKAGE = files("pepv_hc")
SOURCE = re.sub("#.*", "", (PACKAGE / "_backends" / "hc" / "bridge.jl").read_text("utf-8"))

# Read in HomotopyContinuation.jl 2.20: the file under src/ that defines each name, and the
# keywords that the method we call takes. `polyhedral` only warns of a keyword that it lacks.
NAMES = {
    "CONSERVATIVE_TRACKER_PARAMETERS": ("tracker.jl", ""),
    "DEFAULT_TRACKER_PARAMETERS": ("tracker.jl", ""),
    "EndgameOptions": ("endgame_tracker.jl", "at_infinity_check scaling_threshold"),
    "ParameterHomotopy": ("homotopies/parameter_homotopy.jl", ""),
    "PathResult": ("path_result.jl", ""),
    "System": ("model_kit/symbolic.jl", "variables parameters"),
    "Tracker": ("tracker.jl", "options weighted_norm_options"),
    "fixed": ("systems.jl", "compile"),
    "is_at_infinity": ("path_result.jl", ""),
    "is_singular": ("path_result.jl", ""),
    "is_success": ("path_result.jl and tracker.jl", ""),
    "mixed_volume": ("imported from MixedSubdivisions.jl", "show_progress algorithm"),
    "path_results": ("result.jl", ""),
    "polyhedral": ("polyhedral.jl", "only_non_zero compile tracker_options endgame_options"),
    "solution": ("path_result.jl and tracker.jl", ""),
    "solve": ("solve.jl", "seed threading show_progress catch_interrupt start_system compile"),
    "start_parameters!": ("tracker.jl", ""),
    "target_parameters!": ("tracker.jl", ""),
    "track": ("polyhedral.jl", "path_number"),
    "track!": ("tracker.jl", "max_initial_step_size"),
    "variables": ("model_kit/symbolic.jl", ""),
}
FIELDS = {
    "PolyhedralTracker": "toric_tracker generic_tracker support",
    "EndgameTracker": "tracker",
    "Tracker": "options",
    "TrackerOptions": "parameters max_step_size max_steps",
    "PathResult": "return_code t",
    "the bridge's named tuples": "trackers starts",
}


def keywords_of_call(text):
    """The keywords of the call that opens at text[0], without those of the calls within it."""
    depth, outermost = 0, ""
    for character in text:
        depth += (character == "(") - (character == ")")
        if depth == 0:
            break
        outermost += character if depth == 1 else ""
    return set(re.findall(r"(\w+) *=(?!=)", outermost))


def test_every_name_and_keyword_is_the_librarys():
    uses = list(re.finditer(r"\bHC\.([\w!]+)", SOURCE))
    assert {use[1] for use in uses} == set(NAMES)
    keywords = {(use[1], word) for use in uses for word in keywords_of_call(SOURCE[use.end() :])}
    assert ("polyhedral", "only_non_zero") in keywords
    assert keywords <= {(name, word) for name in NAMES for word in NAMES[name][1].split()}
    assert "using " not in SOURCE, "an unqualified name would escape this test and the linter"


def test_every_field_is_the_librarys():
    unqualified = re.sub(r"\b(HC|Random|Threads)\.", "", SOURCE)
    fields = set(re.findall(r"(?<=[\w\]])\.([a-z_]\w*)", unqualified))
    assert fields == set(" ".join(FIELDS.values()).split())


def test_the_statuses_are_the_seams():
    constants = re.findall(r"^const (\w+) = (\d+)$", SOURCE, re.MULTILINE)
    assert {name: int(code) for name, code in constants} == {s.name: s.value for s in Status}


def test_the_pins_agree_and_cover_the_imports():
    folder = Path(__file__).parents[3] / "julia_env"
    project = tomllib.loads((folder / "Project.toml").read_text())
    packages = {
        name: {"uuid": uuid, "version": project["compat"][name]}
        for name, uuid in project["deps"].items()
    }
    shipped = json.loads((PACKAGE / "juliapkg.json").read_text())
    assert shipped == {"julia": project["compat"]["julia"], "packages": packages}
    assert set(re.findall(r"^import (\w+)", SOURCE, re.MULTILINE)) == set(packages)
    assert packages["HomotopyContinuation"]["version"] == "~2.20", "read NAMES and FIELDS anew"


def test_the_workflow_tries_the_lowest_juliacall():
    root = Path(__file__).parents[3]
    extras = tomllib.loads((root / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    floor = re.match(r"juliacall>=([\d.]+)", extras["hc"][0])[1]
    assert f'"juliacall=={floor}"' in (root / ".github" / "workflows" / "hc.yml").read_text()
