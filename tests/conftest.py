"""Other seeds for the whole suite, and what runs behind ``backend="hc"``: a stand-in, or Julia."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from pepv_hc import BackendError
from pepv_hc._backends.hc.worker import SESSION

STAND_IN = Path(__file__).parent / "backends" / "hc" / "stand_in"
# These turn the user's seed into a generator. Others use fixed seeds, or draw a test's problem.
SEEDED_BY_THE_USER = ("pepv_hc._tracking.", "pepv_hc._sweep.", "pepv_hc._routes.paper.")


def pytest_configure(config):
    """PEPV_HC_SEED_OFFSET=k makes a solver with seed s draw the numbers of seed s + k."""
    if not os.environ.get("PEPV_HC_SEED_OFFSET"):
        return
    default_rng = np.random.default_rng

    def shifted(seed=None):
        offset = int(os.environ.get("PEPV_HC_SEED_OFFSET") or 0)
        caller = sys._getframe(1).f_globals.get("__name__", "")
        return default_rng(seed + offset if caller.startswith(SEEDED_BY_THE_USER) else seed)

    patch = pytest.MonkeyPatch()
    patch.setattr(np.random, "default_rng", shifted)
    config.add_cleanup(patch.undo)


class StandIn:
    """Controls the stand-in for juliacall, whose faults are in its file faults.py."""

    def __init__(self, folder):
        self.folder = folder

    def set_fault(self, fault):
        (self.folder / "fault").write_text(fault)

    def calls(self, name):
        lines = (self.folder / "calls").read_text().splitlines()
        return [call for call in map(json.loads, lines) if call["name"] == name]

    def reset(self):
        self.set_fault("")
        (self.folder / "calls").write_text("")


class Engine:
    """Keeps the worker between tests while the same thing runs in it: Julia starts slowly."""

    current = None

    def use(self, name):
        if name != self.current:
            SESSION.stop()
        self.current = name


@pytest.fixture(scope="session")
def hc_engine():
    yield Engine()
    SESSION.stop()


@pytest.fixture(scope="session")
def stand_in_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stand_in")


@pytest.fixture
def stand_in(hc_engine, stand_in_folder, monkeypatch):
    """``backend="hc"`` runs on the stand-in, in this process and in those that it starts."""
    hc_engine.use("stand-in")
    monkeypatch.setenv("PYTHONPATH", str(STAND_IN), prepend=os.pathsep)
    monkeypatch.setenv("STAND_IN_CONTROL", str(stand_in_folder))
    for name in ("PYTHON_JULIAPKG_OFFLINE", "PYTHON_JULIACALL_PROJECT"):
        monkeypatch.delenv(name, raising=False)
    control = StandIn(stand_in_folder)
    control.reset()
    yield control
    control.reset()


@pytest.fixture(scope="module", autouse=True)
def _no_stand_in_left_behind(hc_engine):
    """A later module that asks for "hc" without a fixture must not get the stand-in."""
    yield
    if hc_engine.current == "stand-in":
        hc_engine.use(None)


@pytest.fixture(scope="session")
def why_no_julia():
    return []


@pytest.fixture
def julia(hc_engine, why_no_julia, monkeypatch):
    """``backend="hc"`` runs on Julia. Only PEPV_HC_REQUIRE_JULIA=1 allows a download."""
    required = os.environ.get("PEPV_HC_REQUIRE_JULIA") == "1"
    if not required:
        monkeypatch.setenv("PYTHON_JULIAPKG_OFFLINE", "yes")
    if not why_no_julia:
        hc_engine.use("julia")
        try:
            SESSION.start(1)
        except BackendError as error:
            absent = "needs juliacall" in str(error) or "could not set up Julia" in str(error)
            if not absent:
                raise
            why_no_julia.append("\n".join([str(error), *getattr(error, "__notes__", [])]))
    if why_no_julia and required:
        pytest.fail(f"PEPV_HC_REQUIRE_JULIA=1, but {why_no_julia[0]}", pytrace=False)
    if why_no_julia:
        pytest.skip(why_no_julia[0].splitlines()[0])
