from itertools import count

import pytest

from setoff.formats.camt.read import read_statements


@pytest.fixture
def read(tmp_path):
    """Read texts as the files 1.xml, 2.xml and so on."""
    numbers = count(1)

    def run(*texts, known=()):
        paths = [tmp_path / f"{next(numbers)}.xml" for _ in texts]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_statements(paths, known)

    return run
