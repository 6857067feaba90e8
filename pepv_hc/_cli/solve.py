"""``pepv-hc solve``."""

import json
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from pepv_hc._certify.certify import certify
from pepv_hc._cli import outputs
from pepv_hc._cli.analysis import Analysis, check_analysis, csv_on_stdout
from pepv_hc._cli.console import Exit
from pepv_hc._cli.pictures import write_picture
from pepv_hc._cli.proof import proof_json
from pepv_hc._problem.files import load_problem
from pepv_hc._result.files import to_json_object
from pepv_hc._result.tables import as_csv, columns_of
from pepv_hc._solvers.solve import solve


def run(options: Namespace) -> Exit:
    prints_csv = csv_on_stdout(options)
    # Whatever a library may print, stdout is for the result alone.
    with redirect_stdout(sys.stderr):
        problem, contour = load_problem(options.file)
        outputs.check_outputs(options, ("plot",), "save", "csv")
        check_analysis(options, problem)
        result = solve(problem, contour, **outputs.solver_options(options))
        analysis = Analysis.of(options, problem, result)
        columns = columns_of(result) + analysis.columns()
        # The files come first, so that a closed pipe does not cost them.
        failures = analysis.failures + outputs.write_files(
            options,
            {
                "save": result.save,
                "csv": lambda to: Path(to).write_text(as_csv(columns), "utf-8"),
                "plot": lambda to: write_picture(to, analysis.plot),
            },
        )
        proof = (
            certify(problem, result, complete=True, workers=options.workers)
            if options.certify
            else None
        )
    complete = result.complete if proof is None else proof.complete
    if options.json:
        extras = analysis.json() | ({} if proof is None else proof_json(proof))
        text = json.dumps(to_json_object(result) | extras, allow_nan=False)
    elif prints_csv:
        if proof is not None:
            print(proof, file=sys.stderr)
        text = as_csv(columns).rstrip("\n")
    else:
        text = str(replace(result, warnings=()) if outputs.at_terminal() else result)
        text += analysis.text() + ("" if proof is None else f"\n\n{proof}")
    return outputs.finish(text, result.warnings, failures, complete=complete)
