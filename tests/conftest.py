import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party reference cases, which are not part of this project."""
    folder = Path(os.environ.get("SCA_REFERENCE_DATA", ROOT.parent / "shared"))
    if not (folder / "asap").is_dir():
        pytest.skip(f"no reference data in {folder}; set SCA_REFERENCE_DATA")
    return folder
