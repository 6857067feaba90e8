"""`sweep` as a whole: its results, failures, options, files, pictures and command."""

import csv
import dataclasses
import io
import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.special import lambertw
from support import assert_same_values
from sweep_support import DISC, assert_branches, axes, dimer, matrix, swept

import pepv_hc as pv
from pepv_hc._cli.main import main
from pepv_hc._storage import read_archive, write_archive
from pepv_hc._sweep import checkpoint, results

STORED = Path(__file__).parent / "sweep_v1.npz"


@pytest.fixture(scope="module")
def pitchfork():
    """It is what sweep_v1.npz holds."""
    return swept(dimer(), pv.Circle(3, 2.5), np.linspace(0.5, 4, 8))


def chain(square):
    rows = [[-1 * (abs(i - j) == 1) for j in range(3)] for i in range(3)]
    for i in range(3):
        rows[i][i] = f"{0.3 * i * i} + p*{square.format(i + 1)} - z"
    return matrix(rows, norm=1)


@pytest.mark.parametrize("square", ["x{}^2", "abs(x{})^2"])
def test_carried_results_are_those_of_separate_solves(square):
    problem, region = chain(square), pv.Circle(3, 3.7)
    found = swept(problem, region, np.linspace(0, 7, 8))
    assert sum("carried" in result.evidence[0] for result in found.results) >= 6
    for value, result in zip(found.values, found.results, strict=True):
        alone = pv.solve(problem.at(p=value), region, seed=1, workers=1)
        assert result.complete and result.count == alone.count
        assert_same_values(result.eigenvalues, alone.eigenvalues, 1e-10)
        np.testing.assert_allclose(result.eigenvectors, alone.eigenvectors, atol=1e-9)
        assert (result.real == alone.real).all() and (result.toric == alone.toric).all()


def test_a_term_that_is_switched_on_is_not_missed():
    def problem(p):
        return pv.Problem.from_equations(
            [f"x1^2 = (z - {p}) x2^2", f"(z + {max(p, 0)} z^2 - 1) x2"]
        )

    found = swept(problem, pv.Circle(0, 50), np.linspace(-1, 1, 11))
    assert [len(result) for result in found.results] == [2] * 6 + [4] * 5


def test_indices_lead_to_the_eigenvectors(pitchfork):
    assert len(pitchfork) == len(pitchfork.results) == 8
    for result, indices, z in zip(
        pitchfork.results, pitchfork.indices, pitchfork.branches, strict=True
    ):
        assert sorted(indices[indices >= 0]) == list(range(len(result)))
        assert (result.eigenvalues[indices[indices >= 0]] == z[~np.isnan(z)]).all()


def test_a_value_that_fails_costs_no_other():
    # At p = 0 the branch point is inside the region.
    problem = matrix([["sqrt(z + 0.5 + p^2) - sqrt(0.9 + p^2)"]])
    with pytest.warns(pv.IncompleteWarning, match=r"1 of 3 values\. At p = 0: .*branch"):
        found = swept(problem, pv.Circle(0, 1), [-1, 0, 1])
    assert [result.complete for result in found.results] == [True, False, True]
    assert [len(result) for result in found.results] == [1, 0, 1]
    assert not found.complete and "not known to be complete" in str(found)


def test_a_function_that_raises_leaves_a_gap():
    with pytest.warns(pv.IncompleteWarning):
        found = swept(lambda p: pv.Problem.from_matrix([[f"z - {1 / p}"]]), DISC, [-2, -1, 0, 1, 2])
    assert "ZeroDivisionError" in found.results[2].warnings[0]
    assert_branches(found, [-0.5, -1, *[np.nan] * 3], [*[np.nan] * 3, 1, 0.5])
    np.testing.assert_allclose(found.gaps, [(-1, -1), (1, 1)])


def test_a_jump_is_a_gap_and_is_not_guessed():
    with pytest.warns(pv.IncompleteWarning, match="gaps"):
        found = swept(lambda p: pv.Problem.from_matrix([[f"z - {p + (p > 1.4)}"]]), DISC, range(4))
    assert_branches(found, [0, 1, np.nan, np.nan], [np.nan, np.nan, 3, 4])


def test_a_function_that_rounds_its_value_is_linked_and_warned_of():
    def problem(p):
        return pv.Problem.from_matrix([["-z", 1], [f"{p:.7f}", "-z"]])

    with pytest.warns(pv.PepvWarning, match="smooth in parameter only"):
        found = swept(problem, DISC, [-1, 0.5, 1])
    assert found.complete and np.allclose(found.meetings, [(0, 0)], atol=1e-6)


def test_if_every_value_fails_the_error_is_raised():
    with pytest.raises(pv.OutsideMethodError):
        swept(matrix([["p + sqrt(z)"]]), DISC, [1, 2])


@pytest.mark.parametrize(
    ("problem", "values", "parameter", "message"),
    [
        (pv.Problem.from_matrix([["z"]]), [1], None, "no parameters"),
        (pv.Problem.from_matrix([["z - a b"]], parameters={"a": 1, "b": 1}), [1], None, "a, b"),
        (matrix([["z - p"]]), [1], "q", "'q' is unknown"),
        ("z - p", [1], None, "type str"),
        (lambda p: pv.gallery.delay(), [1], None, "return the first"),
        *((matrix([["z - p"]]), bad, None, "values") for bad in ([], 3, ["1"], [np.nan], [[1, 2]])),
    ],
)
def test_bad_arguments(problem, values, parameter, message):
    with pytest.raises(pv.InputError, match=message):
        pv.sweep(problem, DISC, values, parameter=parameter)


def test_one_value_and_an_empty_region():
    assert_branches(swept(matrix([["z - p"]]), DISC, [2]), [2])
    empty = swept(matrix([["z - p"]]), DISC, [20, 30])
    assert empty.complete and empty.branches.shape == (2, 0) and "0 branches" in str(empty)


def test_an_executor_changes_nothing(pitchfork):
    with ThreadPoolExecutor(2) as executor:
        again = swept(dimer(), pitchfork.contour, pitchfork.values, executor=executor)
    np.testing.assert_array_equal(again.branches, pitchfork.branches)


def test_a_checkpoint_keeps_the_finished_values(tmp_path, monkeypatch):
    problem, calls, solve = matrix([["z - exp(p z / 9)"]]), [], results.find_pairs

    def interrupted(*arguments, **options):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return solve(*arguments, **options)

    monkeypatch.setattr(results, "find_pairs", interrupted)
    options = {"checkpoint": tmp_path / "work", "seed": None}
    with pytest.raises(KeyboardInterrupt):
        swept(problem, pv.Circle(0, 3), [0, 1, 2], **options)
    assert swept(problem, pv.Circle(0, 3), [0, 1, 2], **options).complete
    assert len(calls) == 4
    with pytest.raises(pv.InputError, match="another problem"):
        swept(problem, pv.Circle(0, 2), [0, 1, 2], **options)


@pytest.fixture
def solves(monkeypatch):
    """It has an entry for each value that is solved, and not recalled."""
    calls, solve = [], results.find_pairs
    monkeypatch.setattr(results, "find_pairs", lambda *a: calls.append(1) or solve(*a))
    return calls


def test_a_checkpoint_keeps_no_result_for_other_code(tmp_path, monkeypatch, solves):
    arguments = matrix([["z - p"]]), DISC, [0, 1]
    for count in (2, 2):
        swept(*arguments, checkpoint=tmp_path / "work")
        assert len(solves) == count
    monkeypatch.setattr(checkpoint, "code_digest", lambda: "other")
    assert swept(*arguments, checkpoint=tmp_path / "work").complete and len(solves) == 4


def test_the_digest_of_the_code_changes_with_any_source_file(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint.resources, "files", lambda _: tmp_path)
    (tmp_path / "route" / "__pycache__").mkdir(parents=True)
    digests = []
    for name, text in ("a.py", "1"), ("__pycache__/a.pyc", "1"), ("a.py", "2"):
        (tmp_path / "route" / name).write_text(text)
        digests.append(checkpoint.code_digest.__wrapped__())
    assert digests[0] == digests[1] != digests[2]


def test_a_result_is_not_recalled_for_other_digits():
    problems = (matrix([["z - p - 0.123456"]], digits=digits) for digits in (3, "exact"))
    assert len({checkpoint.result_key(problem, DISC, ()) for problem in problems}) == 2


def test_the_stored_checkpoint_of_format_1_opens_and_its_results_are_not_trusted(tmp_path, solves):
    """It holds the results at both values, and the seed 7."""
    path = shutil.copy(STORED.with_name("checkpoint_v1.sqlite"), tmp_path)
    problem = matrix([["z - exp(p z / 9)"]])
    for count in (2, 2):
        found = swept(problem, pv.Circle(0, 3), [0, 1], checkpoint=path, seed=None)
        assert found.complete and found.seed == 7 and len(solves) == count
        assert_branches(found, [1, -9 * lambertw(-1 / 9)])


def test_a_checkpoint_opens_where_values_round_differently(tmp_path, monkeypatch, solves):
    arguments, evaluate = (matrix([["z - exp(p z / 9)"]]), DISC, [0]), pv.Problem.evaluate
    swept(*arguments, checkpoint=tmp_path / "work")
    monkeypatch.setattr(pv.Problem, "evaluate", lambda *a: evaluate(*a) * (1 + 1e-10))
    assert swept(*arguments, checkpoint=tmp_path / "work").complete and len(solves) == 1


def test_a_sweep_warns_once_and_leaves_the_filters_alone(monkeypatch):
    seen, result_for = [], results.result_for

    def watched(*arguments, **options):
        seen.append(list(warnings.filters))
        return result_for(*arguments, **options)

    monkeypatch.setattr(results, "result_for", watched)
    problem = matrix([["z^2 - 2.002 z + 1.002 + 1e-9 p"]], digits=4)
    with pytest.warns(pv.PepvWarning) as caught:
        before = list(warnings.filters)
        found = swept(problem, DISC, [1, 2])
    assert found.results[0].warnings and len(caught) == 1 and seen == [before] * 2


def test_saving_and_loading(pitchfork, tmp_path):
    pitchfork.save(tmp_path / "s.npz")
    loaded = pv.load_sweep(tmp_path / "s.npz")
    assert str(loaded) == str(pitchfork)
    for field in dataclasses.fields(loaded):
        if field.name != "results":
            np.testing.assert_equal(getattr(loaded, field.name), getattr(pitchfork, field.name))
    assert [*map(str, loaded.results)] == [*map(str, pitchfork.results)]
    with pytest.raises(pv.InputError, match="'sweep' file, not a result"):
        pv.load_result(tmp_path / "s.npz")


def test_the_stored_file_of_version_1_still_loads(pitchfork):
    stored = pv.load_sweep(STORED)
    assert_branches(stored, *pitchfork.branches.T)
    np.testing.assert_allclose(stored.meetings, [(2.6, 4.6)])
    assert stored.meeting_kinds == ["pitchfork"] and "kinds are estimated" in stored.warnings[0]
    np.testing.assert_allclose(stored.evaluate("z - p"), stored.branches - stored.values[:, None])
    labels = {line.get_label() for line in stored.plot(axes(), y=lambda x, z: abs(x[0])).lines}
    assert "pitchfork, height unknown" in labels


def test_the_stored_file_of_version_2_still_loads(tmp_path):
    stored = pv.load_sweep(STORED.with_name("sweep_v2.npz"))
    assert stored.meeting_kinds == ["pitchfork"] and not stored.warnings
    np.testing.assert_allclose(stored.meeting_vectors[0].T, [[0.5**0.5, -(0.5**0.5)]] * 3)
    arrays, metadata = read_archive(STORED.with_name("sweep_v2.npz"), "sweep", 2)
    write_archive(tmp_path / "s.npz", "sweep", 2, arrays, metadata | {"meeting_kinds": ["cusp"]})
    with pytest.raises(pv.InputError, match="is damaged"):
        pv.load_sweep(tmp_path / "s.npz")


@pytest.mark.parametrize(
    "change",
    [
        lambda arrays, metadata: arrays.update(indices=arrays["indices"] + 9),
        lambda arrays, metadata: arrays.update(values=arrays["values"][1:]),
        lambda arrays, metadata: arrays.pop("result3/real"),
        lambda arrays, metadata: metadata.update(meeting_branches=[]),
    ],
)
def test_inconsistent_content_is_refused(change, tmp_path):
    arrays, metadata = read_archive(STORED, "sweep", 1)
    change(arrays, metadata)
    write_archive(tmp_path / "s.npz", "sweep", 1, arrays, metadata)
    with pytest.raises(pv.InputError, match="is damaged"):
        pv.load_sweep(tmp_path / "s.npz")


def test_the_diagram_sets_real_branches_off_and_marks_the_meeting(pitchfork):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    first, second = figure.subplots(2)
    lines = {line.get_label(): line.get_xydata() for line in pitchfork.plot(first).lines}
    np.testing.assert_allclose(lines["pitchfork"], [[2.6, 4.6]])
    assert np.nanmax(lines["real z, complex x"][:, 0]) == pytest.approx(2.6)
    assert np.nanmin(lines["real"][:, 0]) == 0.5
    assert {"contour", "pitchfork"} <= {
        line.get_label() for line in pitchfork.plot_paths(second).lines
    }
    figure.savefig(io.BytesIO(), dpi=30)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    problem = {"matrix": [["-z", 1], ["p", "-z"]], "parameters": {"p": 0}}
    contour = {"shape": "interval", "ends": [-2, 2]}
    Path("p.json").write_text(json.dumps(problem | {"contour": contour}))
    return lambda *words: (main(["sweep", "p.json", *words]), *capsys.readouterr())


def test_the_command_prints_and_writes(command):
    files = "--plot", "a.png", "--plot-paths", "b.png", "--save", "s.npz", "--csv", "t.csv"
    status, out, _ = command("--range", "-1e-1", "0.9", "3", "--json", *files)
    printed = json.loads(out)
    assert status == 0 and printed["values"] == [-0.1, 0.4, 0.9]
    assert printed["branches"][0] == [[None, None]] * 2 and len(printed["results"]) == 3
    assert pv.load_sweep("s.npz").complete and Path("a.png").exists() and Path("b.png").exists()
    rows = list(csv.DictReader(io.StringIO(Path("t.csv").read_text())))
    assert [float(row["re_z"]) ** 2 for row in rows] == pytest.approx([0.4, 0.4, 0.9, 0.9])
    assert command("--values", "1", "--csv")[1].startswith("p,branch,re_z,im_z,real,complete\n1.0,")
    assert "meetings: 1" in command("--values", "-1", "1")[1]


def test_the_command_adds_quantities_and_stability(command):
    words = "--values", "1", "2", "--y", "z^2 - p", "--stability", "-1"
    rows = list(csv.DictReader(io.StringIO(command(*words, "--csv", "--plot", "a.png")[1])))
    assert [row["stability"] for row in rows] == ["stable", "unstable"] * 2
    assert all(abs(float(row.get("z^2 - p") or row["re_z^2 - p"])) < 1e-14 for row in rows)
    assert json.loads(command(*words, "--json")[1])["stability"]["unstable"] == [[0, 1]] * 2
    assert "2 of 4 pairs stable" in command(*words)[1] and Path("a.png").exists()


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ([], 2, "--range"),
        (["--range", "0", "1", "2.5"], 1, "whole number"),
        (["--values", "1", "--parameter", "q"], 1, "unknown"),
        (["--values", "1", "--json", "--csv"], 1, "both"),
        (["--values", "1", "--csv", "p.json"], 1, "overwrite"),
    ],
)
def test_the_command_refuses(command, words, status, message):
    found, out, err = command(*words)
    assert (found, out) == (status, "") and message in err
