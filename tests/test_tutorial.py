"""The tutorial shows what its code prints. Run this file to renew the output and the picture."""

import contextlib
import io
import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
STEP = re.compile(r"```python\n(.*?)```\n\n```text\n(.*?)```", re.DOTALL)
# Residuals, radii and condition numbers have two digits, which differ between processors.
ESTIMATE = re.compile(r"\b\d\.\de[-+]\d+")
DECIMAL = re.compile(r"-?\d+\.\d+")


def printed(code, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(code, namespace)
    return output.getvalue()


def parts(output):
    """The words, the decimal numbers, and which estimates are at the level of rounding."""
    tiny = [float(estimate) < 1e-12 for estimate in ESTIMATE.findall(output)]
    output = ESTIMATE.sub("?", output)
    return DECIMAL.sub("#", output).split(), list(map(float, DECIMAL.findall(output))), tiny


def test_the_output_is_what_the_code_prints(tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    text, namespace = PAGE.read_text("utf-8"), {}
    steps = STEP.findall(text)
    assert len(steps) == text.count("```python"), "a block of code has no output"
    for code, shown in steps:
        words, numbers, tiny = parts(printed(code, namespace))
        assert (words, pytest.approx(numbers, rel=1e-10), tiny) == parts(shown)
    pyplot.close("all")
    assert len(namespace["result"]) == 7, "the prose says so"


if __name__ == "__main__":
    names = {}
    with contextlib.chdir(PAGE.parent / "images"):
        page = STEP.sub(
            lambda step: f"```python\n{step[1]}```\n\n```text\n{printed(step[1], names)}```",
            PAGE.read_text("utf-8"),
        )
    PAGE.write_text(page, "utf-8")
