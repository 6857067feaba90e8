from itertools import combinations_with_replacement, product

import numpy as np

from pepv_hc._family.strata import forced_strata
from pepv_hc._family.system import System


def by_definition(system):
    found = set()
    for nonzero in product([False, True], repeat=system.variables):
        mask = np.array(nonzero)
        if mask.all() or not all(mask[g].any() for g in system.group_slices):
            continue
        surviving = sum((support[:, ~mask] == 0).all(axis=1).any() for support in system.supports)
        if surviving <= mask.sum() - len(system.groups):
            found.add(nonzero)
    return found


def random_support(rng, groups):
    terms = rng.integers(1, 9)
    parts = [rng.multinomial(rng.integers(0, 3), np.ones(n) / n, terms) for n in groups]
    return np.unique(np.hstack(parts), axis=0)


def test_random_systems_agree_with_the_definition():
    rng = np.random.default_rng(0)
    outcomes = set()
    for _ in range(400):
        groups = [(1,), (2,), (3,), (4,), (5,), (3, 2), (1, 2), (2, 2, 2)][rng.integers(8)]
        equations = max(0, sum(groups) - len(groups) + rng.choice([-1, 0, 0, 0, 1]))
        system = System(tuple(random_support(rng, groups) for _ in range(equations)), groups)
        strata = forced_strata(system)
        assert strata.dtype == bool and strata.shape[1] == system.variables
        assert sorted(map(tuple, strata.tolist())) == sorted(by_definition(system))
        outcomes.add(len(strata) > 0)
    assert outcomes == {False, True}


def test_many_variables_with_every_pure_power():
    eye = np.eye(30, dtype=int)
    quadric = np.array([a + b for a, b in combinations_with_replacement(eye, 2)])
    assert forced_strata(System((quadric,) * 29, (30,))).shape == (0, 30)


def test_many_variables_with_matching_pure_powers():
    powers = 3 * np.eye(40, dtype=int)[np.random.default_rng(1).permutation(40)]
    chain = tuple(powers[i : i + 2] for i in range(39))
    assert forced_strata(System(chain, (40,))).shape == (0, 40)
    assert forced_strata(System((*chain[1:], chain[1]), (40,))) is None
