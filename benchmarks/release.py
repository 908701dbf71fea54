"""The 6,000 reference solves with their proofs, against an earlier release's without. They take turns."""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

RELEASE = "0fd155e"
"""The last one that proved nothing."""
ROUNDS = 21
_PROJECT = Path(__file__).parent.parent
_TIMER = """
import sys
from benchmarks.engines import *
from dispatch.analysis import scenarios
study, wind_mw = load_study(), reference_winds()
for _ in sys.stdin:
    print(seconds(lambda: batched(study, REFERENCE_CAPS_T_PER_H, wind_mw, 2, {})), flush=True)
"""


def report() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_PROJECT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        with _timer(Path(folder)) as before, _timer(_PROJECT, "scenarios.Proving.MULTIPLIERS") as now:
            before(), now()  # these compile
            rounds = [(before(), now()) for _ in range(ROUNDS)]
    before_s, now_s = map(statistics.median, zip(*rounds, strict=True))
    low, ratio, high = statistics.quantiles(now_s / before_s for before_s, now_s in rounds)
    yield (
        f"With proofs {now_s:.3f} s; {RELEASE} without, {before_s:.3f} s. "
        f"That is {ratio:.2f} times as long, with quartiles of {low:.2f} and {high:.2f}."
    )


@contextlib.contextmanager
def _timer(checkout: Path, more_arguments: str = "") -> Iterator[Callable[[], float]]:
    """Gives a function that times the solves once, in a process that runs the checkout's code."""
    with subprocess.Popen(
        [sys.executable, "-c", _TIMER.format(more_arguments)],
        cwd=checkout,
        env={**os.environ, "PYTHONPATH": str(checkout)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def once_s() -> float:
            assert process.stdin and process.stdout
            print(file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield once_s
