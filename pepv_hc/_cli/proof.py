"""``pepv-hc solve --certify``."""

from typing import Any

import numpy as np

from pepv_hc._certify.certificate import Certificate


def proof_json(proof: Certificate) -> dict[str, Any]:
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
    return {"certificate": fields}
