"""``pepv-hc sweep``."""

import json
import math
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from pepv_hc._cli import outputs
from pepv_hc._cli.analysis import Analysis, check_analysis, csv_on_stdout
from pepv_hc._cli.console import Exit
from pepv_hc._cli.pictures import write_picture
from pepv_hc._errors import InputError
from pepv_hc._problem.files import load_problem
from pepv_hc._result.tables import as_csv
from pepv_hc._sweep.files import to_json_object
from pepv_hc._sweep.run import sweep
from pepv_hc._sweep.text import columns_of

# More values than this are a slip of the keyboard, and would fill the memory before any is solved.
_MOST_VALUES = 10**6


def run(options: Namespace) -> Exit:
    prints_csv = csv_on_stdout(options)
    values = options.values or _spaced(*options.range)
    # Whatever a library may print, stdout is for the result alone.
    with redirect_stdout(sys.stderr):
        problem, contour = load_problem(options.file)
        outputs.check_outputs(options, ("plot", "plot_paths"), "save", "csv")
        check_analysis(options, problem)
        passed_on = outputs.solver_options(options)
        found = sweep(problem, contour, values, parameter=options.parameter, **passed_on)
        analysis = Analysis.of(options, problem, found)
        columns = columns_of(found, analysis.columns())
        # The files come first, so that a closed pipe does not cost them.
        failures = analysis.failures + outputs.write_files(
            options,
            {
                "save": found.save,
                "csv": lambda to: Path(to).write_text(as_csv(columns), "utf-8"),
                "plot": lambda to: write_picture(to, analysis.plot),
                "plot_paths": lambda to: write_picture(to, found.plot_paths),
            },
        )
    if options.json:
        text = json.dumps(to_json_object(found) | analysis.json(), allow_nan=False)
    elif prints_csv:
        text = as_csv(columns).rstrip("\n")
    else:
        text = str(replace(found, warnings=()) if outputs.at_terminal() else found)
        text += analysis.text()
    return outputs.finish(text, found.warnings, failures, complete=found.complete)


def _spaced(start: float, stop: float, count: float) -> list[float]:
    """Each rounded once from its decimal value, so that 0 to 1 in 11 has 0.3 itself."""
    if not (math.isfinite(start) and math.isfinite(stop)):
        raise InputError("--range needs a finite START and STOP")
    if not (count.is_integer() and 2 <= count <= _MOST_VALUES):
        raise InputError(
            f"--range ends with the number of values, a whole number from 2 to {_MOST_VALUES}, "
            f"not {count:g}"
        )
    first, last = Fraction(repr(start)), Fraction(repr(stop))
    return [float(first + (last - first) * k / int(count - 1)) for k in range(int(count))]
