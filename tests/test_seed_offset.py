"""The offset by which `.ci/processors` tries other seeds reaches the solvers, and nothing else."""

import os

import numpy as np

from pepv_hc._tracking.runner import running


def test_the_offset_shifts_the_seeds_of_solvers_only():
    offset = int(os.environ.get("PEPV_HC_SEED_OFFSET") or 0)
    with running(seed=3, backend="embedded", workers=1) as runner:
        assert runner.seed == 3
        assert runner.rng.random() == np.random.default_rng(3 + offset).random()
