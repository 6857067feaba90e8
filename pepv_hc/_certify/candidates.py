"""Points from the solvers. Nothing is believed of them, so this module need not be trusted."""

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._certify.jets import NotProved
from pepv_hc._errors import PepvError
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._routes.full.solve import full_solve
from pepv_hc._solvers.choice import user_findings
from pepv_hc._solvers.forms import cheapest_form
from pepv_hc._tracking.runner import Runner

# To track so many paths and certify their ends takes about a minute.
MOST_PATHS = 100_000


def all_pairs(problem: Problem, runner: Runner) -> Complex:
    """Rows (z, x), from a full solve."""
    try:
        form = cheapest_form(problem, full=True)
        pairs = user_findings(form, full_solve(model_of(form).lifted, runner), None).pairs
    except PepvError as error:
        cause = str(error).split(";")[0].rstrip(".")
        raise NotProved(f"the solutions outside the region were not found: {cause}") from None
    return np.column_stack([pairs.eigenvalues, pairs.eigenvectors])[pairs.multiplicities == 1]
