import dataclasses
import errno
import json
import os
from pathlib import Path

import numpy as np
import pytest

from pepv_hc import InputError, load_result
from pepv_hc._contours.curve import Curve
from pepv_hc._result.files import to_json_object
from pepv_hc._storage import read_archive, write_archive

STORED = Path(__file__).parent / "result_v1.npz"


def assert_same(loaded, original):
    for field in dataclasses.fields(original):
        found, expected = getattr(loaded, field.name), getattr(original, field.name)
        assert type(found) is type(expected)
        if isinstance(expected, np.ndarray):
            np.testing.assert_array_equal(found, expected, strict=True)
        elif isinstance(expected, Curve):
            assert found._distance(expected._quadrature(50)[0]).max() < 1e-12
        else:
            assert found == expected


def test_round_trip_to_exactly_the_path_given(any_result, tmp_path):
    path = tmp_path / "no suffix"
    any_result.save(str(path))
    assert list(tmp_path.iterdir()) == [path]
    assert_same(load_result(path), any_result)
    with np.load(path, allow_pickle=False) as archive:
        np.testing.assert_array_equal(archive["eigenvalues"], any_result.eigenvalues)


def test_the_stored_file_of_version_1_still_loads(varied):
    assert_same(load_result(STORED), varied)


def test_the_stored_file_of_version_2_still_loads(on_interval):
    assert_same(load_result(STORED.with_name("result_v2.npz")), on_interval)


def test_version_1_gains_real_and_route(tmp_path):
    # Saved by the first release, from solve_all on x1^2 = (z - 2) x2^2, (z - 1)(z - 3)(z^2 + 1) x2.
    old = load_result(STORED.with_name("solve_all_v1.npz"))
    assert old.route == "full" and load_result(STORED).route == "contour"
    assert old.real.tolist() == np.isclose(old.eigenvalues, 3).tolist() and old.real.sum() == 2
    old.save(tmp_path / "r.npz")
    assert_same(load_result(tmp_path / "r.npz"), old)


def test_a_seed_of_any_size(make_result, tmp_path):
    make_result(seed=7**9000).save(tmp_path / "r.npz")
    loaded = load_result(tmp_path / "r.npz")
    assert loaded.seed == 7**9000
    assert hex(7**9000) in str(loaded)


def test_a_failed_save_leaves_the_old_file(varied, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "r.npz"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        varied.save(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_bad_paths(varied, tmp_path):
    for path, message in (tmp_path, "not a file"), (tmp_path / "a/b", "cannot write"), (3, "name"):
        with pytest.raises(InputError, match=message):
            varied.save(path)
    with pytest.raises(InputError, match="cannot read"):
        load_result(tmp_path / "absent")


def test_a_damaged_file_is_refused_or_read_unchanged(varied, tmp_path):
    whole, path = STORED.read_bytes(), tmp_path / "r.npz"
    for length in range(0, len(whole), 97):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            load_result(path)
    for place in range(0, len(whole), 11):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x15]) + whole[place + 1 :])
        try:
            loaded = load_result(path)
        except InputError:
            continue
        assert_same(loaded, varied)


def test_foreign_files(tmp_path):
    path = tmp_path / "r.npz"
    for write in lambda: path.write_text("{}"), lambda: np.savez(path, header=np.ones(3)):
        write()
        with pytest.raises(InputError, match="not a result file saved by"):
            load_result(path)
    write_archive(path, "traces", 1, {}, {})
    with pytest.raises(InputError, match="'traces' file, not a result"):
        load_result(path)
    write_archive(path, "result", 5, {}, {})
    with pytest.raises(InputError, match=r"version 5.*upgrade"):
        load_result(path)


def test_nothing_is_pickled_or_unpickled(tmp_path):
    path, objects = tmp_path / "r.npz", np.array([{}])
    with pytest.raises(ValueError, match="allow_pickle"):
        write_archive(path, "result", 1, {"a": objects}, {})
    with np.load(STORED) as archive:
        np.savez(path, **archive, more=objects)
    with pytest.raises(InputError, match="damaged"):
        load_result(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda arrays, metadata: arrays.pop("toric"),
        lambda arrays, metadata: arrays.update(residuals=np.ones(2)),
        lambda arrays, metadata: arrays.update(inside=np.ones(7)),
        lambda arrays, metadata: metadata.update(complete="no"),
        lambda arrays, metadata: metadata.update(contour={"shape": "circle"}),
    ],
)
def test_inconsistent_content_is_refused(change, tmp_path):
    arrays, metadata = read_archive(STORED, "result", 1)
    change(arrays, metadata)
    write_archive(tmp_path / "r.npz", "result", 1, arrays, metadata)
    with pytest.raises(InputError, match="is damaged"):
        load_result(tmp_path / "r.npz")


def test_json_is_strict_and_has_every_field(any_result):
    data = json.loads(json.dumps(to_json_object(any_result), allow_nan=False))
    assert list(data) == [field.name for field in dataclasses.fields(any_result)]
    assert data["eigenvalues"] == [[z.real, z.imag] for z in any_result.eigenvalues]
    assert data["eigenvectors"] == [[[0.6, 0]] * len(any_result), [[0, 0.8]] * len(any_result)]
    assert data["seed"] == any_result.seed


def test_json_has_null_for_what_is_not_finite(varied):
    data = to_json_object(varied)
    assert data["conditions"][:2] == [None, 3]
    assert data["residuals"][-1] is None
    assert data["contour"] == {"shape": "circle", "center": [0, 0], "radius": 1}


@pytest.mark.parametrize("name", ["rounded_v2.npz", "result_v3.npz"])
def test_a_pair_that_rounding_has_brought_from_infinity_stays_marked(name):
    result = load_result(STORED.with_name(name))
    assert result.determined.tolist() == (abs(result.eigenvalues) < 1e10).tolist()
    assert len(result) == 2 and "not determined" in str(result)


def test_parameters_are_kept_from_version_4():
    result = load_result(STORED.with_name("result_v4.npz"))
    assert result.parameters == {"a": 0.5, "b": 2j}
    np.testing.assert_allclose(result.evaluate("z - a - b"), [0], atol=1e-15)
    old = load_result(STORED)
    np.testing.assert_allclose(old.evaluate("lambda abs(x2)"), 0.8 * old.eigenvalues)
    with pytest.raises(InputError, match=r"unknown name 'a'.*before format version 4"):
        old.evaluate("a x1")
