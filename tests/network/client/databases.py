"""For modules that mostly test the client. Import `database`, and each test runs on one database only."""

import pytest

#: For the tests that lean on the operator's queries.
on_postgresql = pytest.mark.usefixtures("postgres")


@pytest.fixture
def database(request):
    return request.getfixturevalue("postgres").new_database() if "postgres" in request.fixturenames else None
