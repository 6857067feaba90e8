"""A script that ends the worker and its children once the Python that started it is gone.

The worker cannot watch for that itself: no Python thread runs during a call into Julia. Standard
input brings the worker's process id, and closes when its owner stops it or dies.
"""

import os
import signal
import subprocess
import sys

if __name__ == "__main__":
    worker = sys.stdin.read()
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)  # This process leads the worker's group.
    elif worker:
        subprocess.run(["taskkill", "/F", "/T", "/PID", worker], check=False)
