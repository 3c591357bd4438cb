import os

import lab
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def browser_page():
    if lab.chromium() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on the PATH, and no FRACDYN_BROWSER")
    with lab.browser_page() as page:
        yield page
