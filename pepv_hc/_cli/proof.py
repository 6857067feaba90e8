"""``pepv-hc solve --certify``."""

import json
from argparse import Namespace

import numpy as np

from pepv_hc._certify.certify import certify
from pepv_hc._problem.problem import Problem
from pepv_hc._result.result import Result


def with_proof(text: str, problem: Problem, result: Result, options: Namespace) -> tuple[str, bool]:
    """The output with the certificate added, and whether the list is proved complete."""
    proof = certify(problem, result, complete=True, workers=options.workers)
    if not options.json:
        return f"{text}\n\n{proof}", proof.complete
    enclosures = zip(proof.eigenvalues.tolist(), proof.eigenvalue_radii.tolist(), strict=True)
    fields = {
        "complete": proof.complete,
        "evidence": proof.evidence,
        "certified": proof.certified.tolist(),
        "reasons": proof.reasons,
        "enclosures": [
            {"center": [z.real, z.imag], "radius": radius} if np.isfinite(radius) else None
            for z, radius in enclosures
        ],
    }
    return json.dumps(json.loads(text) | {"certificate": fields}, allow_nan=False), proof.complete
