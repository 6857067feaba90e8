"""The watch on a backend's search for mixed cells, which can take longer than any tracking."""

from pepv_hc._backends.seam import Preparing
from pepv_hc._errors import TooLargeError
from pepv_hc._family.system import System
from pepv_hc._tracking.runner import Runner


def prepare_plan(runner: Runner, system: System, *, toric: bool) -> None:
    """Let the backend count the paths of its next plan: show the count, and stop at the limit."""

    def watch(paths: int) -> None:
        if paths > runner.max_paths:
            raise TooLargeError(
                f"This job needs between {paths} and {system.bezout_number()} paths, over the "
                f"limit of {runner.max_paths}; to run it, raise max_paths (--max-paths in a shell)."
            )
        runner.progress.advance(0, f"mixed cells, {paths} paths so far")

    if isinstance(runner.backend, Preparing):
        runner.backend.prepare(system, watch, toric=toric)
