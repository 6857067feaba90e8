"""How many paths share a vector register on this host."""

import os

from pepv_hc._errors import InputError
from pepv_hc._kernels.versions import explained

with explained():
    from numba.core import config
    from numba.core.codegen import get_host_cpu_features


@explained()
def vector_width() -> int:
    """Eight doubles with AVX-512, and four otherwise; PEPV_HC_LANES overrides it.

    Where registers hold only two doubles, four lanes in two registers hide more latency.
    """
    forced = os.environ.get("PEPV_HC_LANES")
    if forced:
        if forced not in ("2", "4", "8"):
            raise InputError(f"PEPV_HC_LANES={forced!r} is not valid; give 2, 4 or 8, or unset it.")
        return int(forced)
    features = getattr(config, "CPU_FEATURES", None)
    if features is None:
        features = get_host_cpu_features()
    return 8 if "+avx512f" in features.split(",") else 4
