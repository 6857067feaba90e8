"""A run that is stopped goes on from its checkpoint."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import pepv_hc as pv
from pepv_hc._backends.embedded.backend import EmbeddedBackend
from pepv_hc._tracking.digest import digest
from pepv_hc._tracking.identity import identity_of, problem_digest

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
def test_a_stopped_run_goes_on(tmp_path, monkeypatch, carried, name):
    monkeypatch.delenv("PEPV_HC_SEED_OFFSET", raising=False)  # The other process has no offset.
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


def version_and_chunks(path):
    with closing(sqlite3.connect(path)) as database:
        chunks = set(database.execute("SELECT * FROM chunks"))
        return database.execute("PRAGMA user_version").fetchone()[0], chunks


def as_written_by(path, job):
    """A copy of the stored file of format 1, from a processor that computes this digest."""
    with closing(sqlite3.connect(shutil.copy(STORED, path))) as database, database:
        database.execute("UPDATE run SET job = ?", (job,))
    return path


def test_format_1_is_migrated_by_its_own_job(tmp_path):
    job = pv.gallery.example_1_1()
    path = as_written_by(tmp_path / "run", digest(identity_of(*job).former()))
    for _ in range(2):
        assert pv.solve(*job, checkpoint=path).seed == 5
    version, chunks = version_and_chunks(path)
    assert version == 2 and chunks >= version_and_chunks(STORED)[1]
    with pytest.raises(pv.InputError, match="another problem or contour"):
        pv.solve(job[0], pv.Circle(0, 1), checkpoint=path)


def test_format_1_of_another_processor_opens_and_misleads_no_other_job(tmp_path):
    path = as_written_by(tmp_path / "run", "0" * 64)
    problem, contour = pv.gallery.example_1_1()
    for region in (pv.Circle(0, 1), contour):
        result = pv.solve(problem, region, checkpoint=path)
        assert np.array_equal(result.eigenvalues, pv.solve(problem, region, seed=5).eigenvalues)
    assert version_and_chunks(path)[0] == 1


def test_the_solves_of_a_low_rank_problem_serve_no_other_with_the_same_moduli(tmp_path):
    path = as_written_by(tmp_path / "run", "0" * 64)
    for last in (2.0, -2.0):
        result = pv.solve(chain(last=last), DISC, checkpoint=path)
        assert np.array_equal(
            result.eigenvalues, pv.solve(chain(last=last), DISC, seed=5).eigenvalues
        )


def delay(function=lambda z: np.exp(-z), corner=1.0):
    return pv.Problem.from_tensors([[[0, 1], [-2, corner]], np.eye(2)], [function, "-z"])


def oval(width=2.0):
    return pv.Curve(lambda t: width * np.cos(t) + 1j * np.sin(t))


def dimer(entry="a*x1^2 - z", a=1, norm=1):
    return pv.Problem.from_matrix([[entry, -1], [-1, "x2^2 - z"]], norm=norm, parameters={"a": a})


def chain(term="y1^3", last=2.0):
    matrices = [sparse.diags_array([0.0, 1.0, last]), -sparse.eye_array(3)]
    return pv.Problem.low_rank(matrices, left=[1, 1, 1], right=[1, 1, 1], terms=[term], norm=1)


DISC = pv.Circle(0, 2)
STORED_JOBS = {
    "callable": lambda: (delay(), oval()),
    "formula": lambda: (dimer(), DISC),
    "low_rank": lambda: (chain(), pv.Interval(-1, 2)),
}


@pytest.mark.parametrize("name", STORED_JOBS)
def test_format_2_opens(tmp_path, name):
    path = shutil.copy(STORED.with_name(f"{name}_v2.sqlite"), tmp_path)
    result = pv.solve(*STORED_JOBS[name](), checkpoint=path)
    assert result.seed == 7 and result.complete


def same_job(first, second):
    one, other = identity_of(*first), identity_of(*second)
    return one.agrees(other.given, other.values, other.errors)


def test_any_change_of_the_input_is_another_job():
    problems = [
        *(dimer(), dimer("a*x1^2 - z + 1e-30"), dimer(a="1 + 1e-30"), dimer(norm="1 + 1e-30")),
        *(delay(), delay(corner=np.nextafter(1, 2)), delay(lambda z: np.exp(-z) + 1e-6)),
        *(delay("exp(-z)"), delay(lambda z: np.nan)),
        *(pv.Problem.from_tensors([[[10**20 + k]], [[0.1]]]) for k in (0, 1)),
        *(pv.Problem.from_tensors([[[0.1]], [[1]]], digits=d) for d in (None, 12, "exact")),
        *(pv.Problem.tensor(np.eye(2), kind) for kind in "ZH"),
        *(chain(), chain("y1^3 + 1e-30*y1"), chain("2*y1^3"), chain(last=np.nextafter(2, 3))),
    ]
    regions = [pv.Circle(0, np.nextafter(2, 3)), pv.Interval(-2, 2), oval(), oval(2 + 1e-6)]
    jobs = [(problem, DISC) for problem in problems] + [(dimer(), region) for region in regions]
    assert len({problem_digest(*job) for job in jobs}) == len(jobs)
    assert all(same_job(job, job) for job in jobs)
    assert not any(same_job(*pair) for pair in combinations(jobs, 2))


def test_callables_and_curves_may_round_differently():
    here = delay(), oval()
    there = delay(lambda z: 1 / np.exp(z / 2) ** 2), oval(np.nextafter(2, 3))
    assert same_job(here, there) and problem_digest(*here) != problem_digest(*there)
