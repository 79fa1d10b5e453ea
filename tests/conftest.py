import os
from pathlib import Path

import pytest
from hypothesis import settings

from ccpipe.garbage import collect_seldom

collect_seldom()
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# Tests run side by side, so each keeps to one core.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"


NO_DATA = "CCPIPE_DATA does not name a folder of real measurements"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every program that a test needs, so a skip there is a test that was lost."""
    report = yield
    if report.skipped and os.environ.get("CCPIPE_NO_SKIPS") and NO_DATA not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"It may not be skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of real measurements, which are not ours to ship."""
    if not os.environ.get("CCPIPE_DATA"):
        pytest.skip(NO_DATA)
    return Path(os.environ["CCPIPE_DATA"])


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as a file, and return its path."""

    def saved(content, name="rig.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved
