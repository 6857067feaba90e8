"""The paper's examples and experiments, run again. Each takes a seed and a backend."""

from collections.abc import Callable

from pepv_hc._reproduce import examples, experiments
from pepv_hc._reproduce.report import Report

RUNS: dict[str, Callable[..., Report]] = {
    "example-1.1": examples.example_1_1,
    "section-3": examples.section_3,
    "experiment-1": experiments.experiment_1,
    "experiment-2": experiments.experiment_2,
    "experiment-3": experiments.experiment_3,
    "experiment-4": experiments.experiment_4,
}
