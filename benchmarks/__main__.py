"""Run benchmarks, and write each result between its markers in docs/benchmarks.md."""

import argparse
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import backends, comparisons, kernel, numpy_tracker, scaling, sweep
from benchmarks.measure import warm_up

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    packages = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    return (
        f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores, "
        f"{platform.system()}; Python {platform.python_version()}, {packages}."
    )


SECTIONS = {
    "machine": machine,
    "headline": comparisons.headline,
    "families": comparisons.families,
    "threads": comparisons.threads,
    "kernel": kernel.kernel_rate,
    "numpy": numpy_tracker.against_numpy,
    "beyn-memory": scaling.beyn_memory,
    "scaling": scaling.scaling,
    "large": scaling.large,
    "linear": scaling.linear,
    "startup": scaling.startup,
    "backends": backends.backends,
    "sweep": sweep.summary,
    "largest": scaling.largest,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all but the last"
    )
    names = parser.parse_args().sections or list(SECTIONS)[:-1]
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    warm_up()
    for name in names:
        with threadpool_limits(1):
            text = str(SECTIONS[name]())
        print(f"{name}\n{text}\n", flush=True)
        before, opening, rest = PAGE.read_text("utf-8").partition(f"<!-- {name} -->\n")
        PAGE.write_text(f"{before}{opening}{text}\n{rest[rest.index('<!-- end -->') :]}", "utf-8")


if __name__ == "__main__":
    main()
