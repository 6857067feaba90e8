"""A run that is stopped goes on from its checkpoint."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import pepv_hc as pv
from pepv_hc._backends.embedded.backend import EmbeddedBackend

STORED = Path(__file__).parent / "checkpoint_v1.sqlite"
# It signals itself once half of the 4096 paths of its loop have been begun.
STOPPED_RUN = """
import os, signal, sys
import pepv_hc as pv
from pepv_hc._backends.embedded.backend import EmbeddedBackend

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits it ignored.
carry, sizes, signals = EmbeddedBackend.carry, [], [getattr(signal, sys.argv[2])]

def interrupted(self, system, route, points, care):
    sizes.append(len(points))
    if sum(sizes) > 2048 and signals:
        os.kill(os.getpid(), signals.pop())
    return carry(self, system, route, points, care)

EmbeddedBackend.carry = interrupted
pv.solve(*pv.gallery.random_dense(13), workers=2, checkpoint=sys.argv[1])
"""


@pytest.fixture
def carried(monkeypatch):
    """The number of paths in each call that carries some."""
    calls, carry = [], EmbeddedBackend.carry

    def counted(self, system, route, points, care):
        calls.append(len(points))
        return carry(self, system, route, points, care)

    monkeypatch.setattr(EmbeddedBackend, "carry", counted)
    return calls


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_stopped_run_goes_on(tmp_path, carried, name):
    path = tmp_path / "run.sqlite"
    command = [sys.executable, "-c", STOPPED_RUN, path, name]
    assert subprocess.run(command, capture_output=True).returncode == -getattr(signal, name)

    problem, contour = pv.gallery.random_dense(13)
    resumed = pv.solve(problem, contour, checkpoint=path)
    rest = sum(carried)
    whole = pv.solve(problem, contour, seed=resumed.seed)
    assert resumed.complete and np.array_equal(resumed.eigenvalues, whole.eigenvalues)
    assert 0 < rest < sum(carried) - rest


@pytest.fixture
def used(tmp_path):
    path = tmp_path / "run.sqlite"
    pv.solve(*pv.gallery.example_1_1(), seed=5, checkpoint=path)
    return path


def test_another_job_is_refused_and_nothing_is_lost(used):
    problem, contour = pv.gallery.example_1_1()
    before = used.read_bytes()
    for other in [pv.gallery.experiment_1(), (problem, pv.Circle(0, 1))]:
        with pytest.raises(pv.InputError, match="another problem or contour"):
            pv.solve(*other, checkpoint=used)
    with pytest.raises(pv.InputError, match="seed=5"):
        pv.solve(problem, contour, seed=6, checkpoint=used)
    assert used.read_bytes() == before


def test_a_later_format_is_refused(used):
    with closing(sqlite3.connect(used)) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(pv.InputError, match="format 99; upgrade"):
        pv.solve(*pv.gallery.example_1_1(), checkpoint=used)


@pytest.mark.parametrize("content", [b"x", b"my notes\n" * 200])
def test_a_file_of_another_kind_is_left_alone(tmp_path, content):
    path = tmp_path / "notes.txt"
    path.write_bytes(content)
    with pytest.raises(pv.InputError, match="checkpoint"):
        pv.solve(*pv.gallery.example_1_1(), checkpoint=path)
    assert path.read_bytes() == content


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(pv.InputError, match="nowhere"):
        pv.solve(*pv.gallery.example_1_1(), checkpoint=tmp_path / "nowhere" / "run")


def test_format_1_opens(tmp_path):
    path = shutil.copy(STORED, tmp_path)
    result = pv.solve(*pv.gallery.example_1_1(), checkpoint=path)
    assert result.seed == 5 and result.complete
    assert abs(result.eigenvalues[0] - 0.5919305292431) < 1e-12


def test_format_1_opens_for_a_gallery_problem_that_now_has_a_norm(tmp_path):
    path = shutil.copy(STORED.with_name("gross_pitaevskii_v1.sqlite"), tmp_path)
    result = pv.solve(*pv.gallery.gross_pitaevskii(), checkpoint=path)
    assert result.seed == 1 and result.complete
