"""Is a result on a badly scaled system ever wrong, yet marked complete?

python -m benchmarks.scales --runs 2000 --seed 0      print a tally by kind and solver
python -m benchmarks.scales --log F --part 1/2        half of it; goes on from what F holds
python -m benchmarks.scales --log F --runs 0          the tally of F, which both halves may share
python -m benchmarks.scales --seed 0 --replay 17      one run in full, with a program to repeat it
"""

import argparse
import json
import signal
import time
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.scales.systems import KINDS
from benchmarks.scales.trials import SOLVERS, VERDICTS, draw_trial, found_in, judge


class _OutOfTime(BaseException):
    """Not an Exception, which the solver might catch."""


def _out_of_time(*_: object) -> None:
    raise _OutOfTime("over the time limit")


def run(seed: int, number: int, limit: float) -> dict:
    trial = draw_trial(seed, number)
    began = time.process_time()
    try:
        _set_timer(limit)
        verdict, facts = judge(trial, trial.solve())
    except (Exception, _OutOfTime) as error:
        verdict, facts = "error", f"{type(error).__name__}: {error}"
    finally:
        _set_timer(0)
    place = {"seed": seed, "run": number, "kind": trial.case.kind, "solver": trial.solver}
    return place | {"verdict": verdict, "facts": facts, "seconds": time.process_time() - began}


def _set_timer(seconds: float) -> None:
    if hasattr(signal, "setitimer"):  # Windows has none.
        signal.signal(signal.SIGPROF, _out_of_time)
        signal.setitimer(signal.ITIMER_PROF, seconds)


def print_tally(records: list[dict]) -> None:
    print(f"{'':12}{'runs':>6}{''.join(f'{verdict:>12}' for verdict in VERDICTS)}{'CPU s':>8}")
    for group in (*KINDS, *SOLVERS, "all"):
        chosen = [r for r in records if group in (r["kind"], r["solver"], "all")]
        counts = Counter(r["verdict"] for r in chosen)
        cells = "".join(f"{counts[verdict]:12}" for verdict in VERDICTS)
        print(f"{group:12}{len(chosen):6}{cells}{sum(r['seconds'] for r in chosen):8.1f}")


def replay(seed: int, number: int) -> None:
    trial = draw_trial(seed, number)
    np.set_printoptions(precision=8, linewidth=160)
    print(trial.source(), f"expected ({', '.join(trial.case.system.ring.names())}):", sep="\n")
    print(trial.expected[np.argsort(trial.expected[:, -1])], flush=True)
    result = trial.solve()
    found = found_in(trial, result)
    print("found:", found[np.argsort(found[:, -1])], *result.evidence, *result.warnings, sep="\n")
    print(*judge(trial, result))


def _read(log: Path | None) -> list[dict]:
    return list(map(json.loads, log.read_text().splitlines())) if log and log.exists() else []


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--part", default="1/1", help="k/n: the k-th of n equal shares")
    parser.add_argument("--log", type=Path, help="a file that gets a line of JSON for each run")
    parser.add_argument("--limit", type=float, default=120, help="CPU seconds for one run")
    parser.add_argument("--replay", type=int, metavar="RUN")
    options = parser.parse_args()
    if options.replay is not None:
        replay(options.seed, options.replay)
        return 0
    part, parts = map(int, options.part.split("/"))
    records = _read(options.log)
    done = {r["run"] for r in records if r["seed"] == options.seed}
    for number in range(options.runs):
        system, solver = divmod(number, len(SOLVERS))
        lap, kind = divmod(system, len(KINDS))
        chosen = list(KINDS)[kind] in options.kinds and SOLVERS[solver] in options.solvers
        if not chosen or number in done or lap % parts != part - 1:
            continue
        records.append(record := run(options.seed, number, options.limit))
        if options.log:
            with options.log.open("a") as log:
                log.write(json.dumps(record) + "\n")
        if record["verdict"] != "right":
            print("{verdict} run {run} ({kind}, {solver}): {facts}".format(**record), flush=True)
    records = _read(options.log) or records
    print_tally(records)
    counts = Counter(record["verdict"] for record in records)
    return int(counts["WRONG"] + counts["INACCURATE"] > 0 or counts["right"] < 0.99 * len(records))


if __name__ == "__main__":
    raise SystemExit(main())
