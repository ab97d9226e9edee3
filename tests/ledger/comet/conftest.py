import pytest

from tests.ledger.comet.engine import engine_on_path


@pytest.fixture(scope="module")
def engine():
    with engine_on_path():
        yield
