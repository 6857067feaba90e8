"""How a test talks to the stand-in: through files in the folder that STAND_IN_CONTROL names."""

import json
import os
from pathlib import Path

FOLDER = Path(os.environ["STAND_IN_CONTROL"])


def setting(name):
    return (FOLDER / name).read_text() if (FOLDER / name).exists() else ""


def fault():
    return setting("fault")


def record(**facts):
    with (FOLDER / "calls").open("a") as calls:
        calls.write(json.dumps({"pid": os.getpid(), **facts}) + "\n")
