import dataclasses

import numpy as np
import pytest

from pepv_hc._result.reality import real_pairs


@pytest.mark.parametrize(
    ("z", "x", "error", "vector_errors", "up_to_factor", "real"),
    [
        (1 + 1e-9j, [1, 2], 1e-8, [0, 0], True, True),
        (1 + 1e-13j, [1, 2], 1e-15, [0, 0], True, False),
        (1e-30j, [1, 2], 1e-45, [0, 0], True, False),
        (1, [1 + 1j, -2 - 2j], 0, [0, 0], True, True),
        (1, [1 + 1j, -2 - 2j], 0, [0, 0], False, False),
        (1, [1, 1e-20j], 0, [1e-16, 1e-36], True, False),
        (1, [1, 1e-20j], 0, [1e-16, 1e-16], True, True),
        (1, [0, 1j], 0, [0, 0], True, True),
        (1, [1, 2], np.inf, [0, 0], True, False),
    ],
)
def test_the_error_bounds_decide(z, x, error, vector_errors, up_to_factor, real):
    arrays = np.array([z], complex), np.array([x], complex), np.array([error])
    found = real_pairs(*arrays, np.array([vector_errors], float), up_to_factor=up_to_factor)
    assert found.tolist() == [real]


def test_a_result_built_without_real_estimates_it(make_result):
    vectors = np.array([[0.6, 0.6, 0.6], [0.8, 0.8, 0.8j]])
    three = make_result([1 + 1e-17j, 1 + 1e-9j, 2], eigenvectors=vectors, real=np.zeros(0, bool))
    assert three.real.tolist() == [True, False, False]
    assert [line.endswith("real") for line in str(three).splitlines()[-3:]] == three.real.tolist()
    arrays = {k: v for k, v in vars(three).items() if np.shape(v)[-1:] == (3,) and k != "real"}
    two = dataclasses.replace(three, **{name: array[..., :2] for name, array in arrays.items()})
    assert two.real.tolist() == [True, False]
