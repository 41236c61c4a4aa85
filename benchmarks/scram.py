"""Running SCRAM, and reading its report."""

import re
import tempfile
from pathlib import Path

from benchmarks.measure import fastest


def run(*arguments, runs=1, **limits):
    """The run, and as much of the report as the limit on file size let it write."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        done = fastest("scram", "--bdd", *arguments, "-o", report, runs=runs, **limits)
        return done, report.read_text() if report.exists() else ""


def number(report, pattern):
    found = re.search(pattern, report)
    return found and float(found[1])
