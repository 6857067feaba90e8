"""Runs before the worker's script: prints where it should not, and can hide juliacall."""

import sys

from stand_in_control import fault

print("stray output from Python's start-up", end="", flush=True)
if fault() == "no juliacall":
    sys.modules["juliacall"] = None
