import os

import polars as pl
import pytest

from setoff.formats.reading.panics import refusing
from setoff.model.errors import InputError


def test_only_the_panic_is_held_back(capfd):
    with pytest.raises(InputError, match="a: is damaged"), refusing("a", "is damaged."):
        os.write(2, b"a log line\n\nthread 'x' (7) panicked at a.rs:1:2:\nout of bounds\nanother\n")
        raise pl.exceptions.PanicException
    os.write(2, b"later\n")
    assert capfd.readouterr().err == "a log line\nanother\nlater\n"


def test_other_errors_pass():
    with pytest.raises(KeyError), refusing("a", "is damaged.", ValueError):
        raise KeyError
