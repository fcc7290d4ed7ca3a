import catchment
import pytest


@pytest.fixture(scope="session")
def basin(tmp_path_factory):
    """A workspace with one release of `catchment`. Do not change it."""
    root = tmp_path_factory.mktemp("catchment")
    catchment.publish(root)
    return root
