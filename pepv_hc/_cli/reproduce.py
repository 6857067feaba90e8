"""``pepv-hc reproduce``."""

from argparse import Namespace
from pathlib import Path

from pepv_hc._backends import get_backend
from pepv_hc._cli.compile import compile_kernels
from pepv_hc._cli.console import Exit, require_folder, tell
from pepv_hc._cli.pictures import require_matplotlib, write_picture
from pepv_hc._errors import InputError
from pepv_hc._options import chosen_seed
from pepv_hc._reproduce import RUNS
from pepv_hc._reproduce.proofs import with_proof
from pepv_hc._result.extras import MissingExtraError


def run(options: Namespace) -> Exit:
    names = _chosen(options.name)
    seed = chosen_seed(options.seed)
    get_backend(options.backend)
    folder = _plot_folder(options.out)
    print(f"On the {options.backend} backend, with seed {seed}.", flush=True)
    for name in names:
        if name == "experiment-2":  # It prints times, which must not include the kernels' loading.
            compile_kernels()
        report = RUNS[name](seed=seed, backend=options.backend)
        if options.certify:
            report = with_proof(name, report, seed=seed, backend=options.backend)
        print(f"\n{report}", flush=True)
        for stem, draw in report.plots.items() if folder else ():
            path = Path(options.out, f"{stem}.png")
            path.parent.mkdir(parents=True, exist_ok=True)
            write_picture(path, draw)
            print(f"  Plot: {path}", flush=True)
    return Exit.OK


def _chosen(name: str | None) -> list[str]:
    def plain(text: str) -> str:
        return "".join(filter(str.isalnum, text.lower())).removeprefix("paper")

    if name is None or plain(name) == "all":
        return list(RUNS)
    if names := [known for known in RUNS if plain(known) == plain(name)]:
        return names
    raise InputError(f"there is nothing named {name!r} to reproduce; choose from {', '.join(RUNS)}")


def _plot_folder(name: str) -> Path | None:
    """The folder, once it is known that it can be made; None if nothing can be drawn."""
    try:
        require_matplotlib()
    except MissingExtraError as error:
        tell("note", f"no plots are drawn: {error}")
        return None
    folder = Path(name).absolute()
    require_folder("--out", name, next(p for p in (folder, *folder.parents) if p.exists()))
    return folder
