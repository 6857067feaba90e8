"""``pepv-hc solve``."""

import json
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import replace

from pepv_hc._cli import outputs
from pepv_hc._cli.console import Exit
from pepv_hc._cli.pictures import write_picture
from pepv_hc._cli.proof import with_proof
from pepv_hc._problem.files import load_problem
from pepv_hc._result.files import to_json_object
from pepv_hc._solvers.solve import solve


def run(options: Namespace) -> Exit:
    # Whatever a library may print, stdout is for the result alone.
    with redirect_stdout(sys.stderr):
        problem, contour = load_problem(options.file)
        outputs.check_outputs(options, ("plot",), "save")
        result = solve(problem, contour, **outputs.solver_options(options))
        # The files come first, so that a closed pipe does not cost them.
        failures = outputs.write_files(
            options, {"save": result.save, "plot": lambda to: write_picture(to, result.plot)}
        )
    if options.json:
        text = json.dumps(to_json_object(result), allow_nan=False)
    else:
        text = str(replace(result, warnings=()) if outputs.at_terminal() else result)
    complete = result.complete
    if options.certify:
        text, complete = with_proof(text, problem, result, options)
    return outputs.finish(text, result.warnings, failures, complete=complete)
