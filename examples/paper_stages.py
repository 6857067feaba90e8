"""The paper's algorithm in its three stages, on Experiment 1. The paths are tracked only once."""

import tempfile
from pathlib import Path

import pepv_hc as pv

problem, contour = pv.gallery.experiment_1()
print("paths to track:", pv.count_paths(problem))

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "traces.npz")
    pv.traces(problem, contour, nodes=100, seed=0).save(path)
    samples = pv.load_traces(path)

results = {M: pv.extract(problem, samples, pv.moments(samples, M)) for M in (6, 9, 12)}
for M, result in results.items():
    worst = result.backward_errors[result.inside].max()
    print(f"M = {M}: rank {result.rank}, {result.inside.sum()} inside, backward error {worst:.0e}")

if __name__ == "__main__":
    results[9].plot().figure.savefig("stages.png", dpi=100)
