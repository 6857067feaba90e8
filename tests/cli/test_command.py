"""The command ``pepv-hc``: in this process where that will do, else as a user's shell runs it."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import pytest
from support import assert_same_values, case_path, reference

import pepv_hc as pv
from pepv_hc._cli import solve as solve_command
from pepv_hc._cli.main import main

EXAMPLE = str(case_path("paper_example_1_1"))
COMMAND = [sys.executable, "-m", "pepv_hc"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([*map(str, arguments)])
        out, err = capsys.readouterr()
        return status, out, [line for line in err.splitlines() if "compiling" not in line]

    return run


@pytest.fixture
def solver(monkeypatch):
    """Replaces `solve` behind the command."""
    return lambda function: monkeypatch.setattr(solve_command, "solve", function)


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)


def never(*arguments, **options):
    pytest.fail("the work began")


def test_solve_prints_a_table(run):
    status, out, err = run("solve", EXAMPLE)
    assert (status, err) == (0, [])
    assert "0.591930529243" in out
    assert out.splitlines()[0].endswith(": complete")


@pytest.mark.parametrize("route", ["contour", "full"])
def test_the_route_can_be_chosen(run, route):
    status, out, _ = run("solve", EXAMPLE, "--route", route, "--plot", "plane.png")
    assert status == 0 and f"route:    {route}" in out and "0.591930529243" in out


def test_json_is_all_that_stdout_holds(run, solver):
    solver(lambda *arguments, **options: print("noise") or pv.solve(*arguments, **options))
    status, out, _ = run("solve", case_path("paper_example_1_1_all"), "--json", "--seed", 5)
    data = json.loads(out)
    assert (status, data["seed"], data["complete"], data["count"]) == (0, 5, True, 12)
    values = np.array(data["eigenvalues"]) @ [1, 1j]
    assert_same_values(values, reference("paper_example_1_1_all")[0], 1e-10)


def test_options_reach_the_solver(run, tmp_path):
    options = "--toric-only --workers 1 --checkpoint work --save kept.npz --plot picture.svg"
    status, _, err = run("solve", case_path("paper_extraneous_factor"), *options.split())
    assert (status, err) == (0, [])
    assert_same_values(pv.load_result("kept.npz").eigenvalues, [np.sqrt(3) - 1], 1e-10)
    assert "<svg" in (tmp_path / "picture.svg").read_text("utf-8")


@pytest.mark.parametrize(("complete", "expected"), [(False, 3), (True, 0)])
def test_a_warning_is_told_once_and_the_result_is_printed(run, solver, complete, expected):
    def doubting(*arguments, **options):
        message = f"max_regions was {options['max_regions']}"
        warnings.warn(message, pv.IncompleteWarning, stacklevel=1)
        return replace(pv.solve(*arguments, **options), complete=complete, warnings=(message,))

    solver(doubting)
    status, out, err = run("solve", EXAMPLE, "--max-regions", 7, "--json")
    assert (status, err) == (expected, ["pepv-hc: warning: max_regions was 7"])
    assert len(json.loads(out)["eigenvalues"]) == 1


@pytest.mark.parametrize(
    ("arguments", "expected", "cause"),
    [
        (["solve", "absent.json"], 1, "no such file"),
        (["solve", "."], 1, "directory"),
        (["solve", __file__], 1, "not valid JSON"),
        (["solve", EXAMPLE, "--max-paths", 1], 1, "--max-paths"),
        (["solve", EXAMPLE, "--workers", 0], 1, "workers=0"),
        (["solve", EXAMPLE, "--seed", -1], 1, "seed=-1"),
        (["solve", EXAMPLE, "--seed", "one"], 2, "--seed"),
        (["solve", EXAMPLE, "--backend", "other"], 2, "embedded"),
        (["reproduce", "experiment-9"], 1, "experiment-4"),
        (["reproduce", "--out", EXAMPLE], 1, "cannot be written"),
        ([], 2, "--help"),
    ],
)
def test_an_error_is_one_line(run, arguments, expected, cause):
    status, out, (line,) = run(*arguments)
    assert (status, out) == (expected, "")
    assert line.startswith("pepv-hc: error: ")
    assert cause in line


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--plot", "absent/picture.png"], "cannot be written"),
        (["--plot", "picture.doc"], "not a kind of picture"),
        (["--save", "."], "not a file"),
        (["--save", EXAMPLE], "the problem file"),
        (["--save", "a.png", "--plot", "a.png"], "the file of --save"),
    ],
)
def test_bad_outputs_are_found_before_the_work(run, solver, tmp_path, options, cause):
    solver(never)
    status, _, (line,) = run("solve", EXAMPLE, *options)
    assert (status, list(tmp_path.iterdir())) == (1, [])
    assert cause in line


def test_missing_matplotlib_is_found_before_the_work(run, solver, no_matplotlib):
    solver(never)
    status, _, (line,) = run("solve", EXAMPLE, "--plot", "picture.png")
    assert status == 1
    assert "pip install matplotlib" in line


def test_a_file_that_fails_late_costs_no_result(run, solver, tmp_path):
    (folder := tmp_path / "gone").mkdir()
    solver(lambda *arguments, **options: folder.rmdir() or pv.solve(*arguments, **options))
    status, out, (line,) = run("solve", EXAMPLE, "--save", "gone/a.npz", "--plot", "picture.png")
    assert status == 1
    assert "0.591930529243" in out
    assert "--save" in line
    assert (tmp_path / "picture.png").exists()


def test_an_interrupt_is_quiet(run, solver):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    solver(interrupted)
    assert run("solve", EXAMPLE) == (130, "", [])


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_real_run_quietly(tmp_path):
    """The signal is sent when the checkpoint appears, at the start of 65536 paths."""
    rng, names = np.random.default_rng(0), [f"x{k}" for k in range(1, 18)]
    matrix = [
        [" + ".join(f"({rng.normal()} + {rng.normal()} z) {x}" for x in names) for _ in names]
        for _ in names
    ]
    contour = {"shape": "circle", "center": [0, 0], "radius": 0.01}
    (tmp_path / "long.json").write_text(json.dumps({"matrix": matrix, "contour": contour}))
    with subprocess.Popen(
        [*COMMAND, "solve", "long.json", "--checkpoint", "work"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (tmp_path / "work").exists():
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, out) == (130, b"")
    assert all(b"compiling" in line for line in err.splitlines())


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is a plain OSError there")
def test_a_closed_pipe_is_quiet_and_costs_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "solve", EXAMPLE, "--save", tmp_path / "kept.npz"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert done.returncode == 141
    assert all(b"compiling" in line for line in done.stderr.splitlines())
    assert len(pv.load_result(tmp_path / "kept.npz")) == 1


def test_a_terminal_without_unicode(tmp_path):
    contour = {"shape": "circle", "center": [0, 0], "radius": 1}
    path = tmp_path / "problem.json"
    path.write_text(json.dumps({"matrix": [["4λ - 1"]], "contour": contour}))
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.check_output([*COMMAND, "solve", path], env=environment)
    assert b"lambda" in out
    assert b"0.25" in out


def test_version(run):
    assert run("--version") == (0, f"pepv-hc {pv.__version__}\n", [])


def test_check_passes(run):
    status, out, err = run("check")
    *lines, last = out.splitlines()
    assert (status, err) == (0, [])
    assert all(line.startswith("ok") for line in lines)
    assert last == f"All {len(lines)} checks passed on the embedded backend."


def test_check_notices_wrong_answers(run, monkeypatch):
    def shifted(*arguments, solver=pv.solve_all, **options):
        result = solver(*arguments, **options)
        return replace(result, eigenvalues=result.eigenvalues + 1e-6)

    monkeypatch.setattr(pv, "solve_all", shifted)
    status, out, (line,) = run("check")
    assert status == 1
    assert "checks failed" in line
    assert all(row.startswith("FAILED") == ("solve_all" in row) for row in out.splitlines())


def test_check_says_what_to_install(run, stand_in):
    from pepv_hc._backends.hc.worker import SESSION

    SESSION.stop()
    stand_in.set_fault("no juliacall")
    status, out, (line,) = run("check", "--backend", "hc")
    assert (status, out) == (1, "")
    assert "pip install" in line


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("example-1.1", ["in all 12 12", "0.5919 0.5919", "-1.9646 1, -1.9218, -1.9646"]),
        ("section-3", ["trace 8 7", "-4.3452, 0.3452", "-2.7321, 0.7321, 2", "1, 0, -1"]),
        ("experiment-1", ["27 27", "57 57", "4, 0 4, 0", "14, 4 14, 4"]),
        ("Experiment_3", ["4 4", "10 10", "11 11"]),
        ("experiment-4", ["550 550", "220 220", "33 33", "33, 1 33, 1"]),
    ],
)
def test_reproduce_prints_the_papers_figures_beside_ours(run, no_matplotlib, tmp_path, name, rows):
    status, out, (note,) = run("reproduce", name)
    assert (status, list(tmp_path.iterdir())) == (0, [])
    assert "no plots are drawn" in note
    assert "warned" not in out
    for row in rows:
        assert f" {row}\n" in re.sub(" +", " ", out)


def test_reproduce_marks_the_papers_times(run, no_matplotlib, monkeypatch):
    small = pv.gallery.random_dense(4, radius=0.2)
    monkeypatch.setattr(pv.gallery, "experiment_2", lambda authors: small)
    status, out, _ = run("reproduce", "experiment-2")
    assert status == 0
    assert re.search(r"paths +5120 +32\n", out)
    assert "1120 s *" in out
    assert "* The paper's times are from another machine" in out


@pytest.mark.parametrize("name", ["experiment-1", "experiment-3"])
def test_reproduce_draws(run, tmp_path, name):
    status, out, err = run("reproduce", name, "--out", "new/plots")
    assert (status, err) == (0, [])
    assert f"{name}.png" in out
    assert (tmp_path / "new" / "plots" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture
def dimer(tmp_path):
    rows = [["g |x1|^2 - z", -1], [-1, "g |x2|^2 - z"]]
    contour = {"shape": "interval", "ends": [-4, 0]}
    content = {"matrix": rows, "norm": 1, "parameters": {"g": -3}, "contour": contour}
    (tmp_path / "dimer.json").write_text(json.dumps(content))
    return "dimer.json"


def test_quantities_and_stability_in_each_output(run, dimer, tmp_path):
    words = "solve", dimer, "--y=-g abs(x1 x2)", "--y", "z", "--stability", "-i"
    status, out, _ = run(*words, "--csv", "pairs.csv", "--plot", "spectrum.png")
    assert status == 0 and "3 of 4 pairs stable" in out and "-g abs(x1 x2)" in out
    rows = list(csv.DictReader((tmp_path / "pairs.csv").read_text().splitlines()))
    assert [float(row["'-g abs(x1 x2)"]) for row in rows] == pytest.approx([1, 1, 1.5, 1.5])
    assert [row["stable"] for row in rows] == ["1", "1", "0", "1"]
    assert run(*words, "--csv")[1].startswith("re_z,im_z,re_x1,im_x1,re_x2,im_x2,multiplicity,")
    data = json.loads(run(*words, "--json")[1])
    assert data["stability"]["unstable"] == [0, 0, 1, 0] and len(data["y"]) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--y", "x9"], "unknown name"),
        (["--stability", "fast"], "rate"),
        (["--stability", "-1"], "not defined"),
        (["--csv", "--json"], "both"),
    ],
)
def test_what_cannot_be_added_is_found_before_the_work(run, solver, words, message):
    solver(never)
    status, out, (line,) = run("solve", EXAMPLE, *words)
    assert (status, out) == (1, "") and message in line
