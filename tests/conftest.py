import os
import shutil

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30)
settings.load_profile("seeded")

TOOLS = {
    "flow": ("flow", "apt-get install --no-install-recommends libopm-simulators-bin"),
    "browser": ("chromedriver", "apt-get install chromium chromium-driver"),
}


def pytest_runtest_setup(item):
    for marker, (program, remedy) in TOOLS.items():
        if item.get_closest_marker(marker) and not shutil.which(program):
            leave_out = pytest.fail if os.environ.get("CI") else pytest.skip
            leave_out(f"{item.nodeid} needs `{program}`: {remedy}")
