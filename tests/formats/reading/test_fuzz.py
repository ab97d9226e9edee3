import pytest

from benchmarks.fuzz import fuzz, samples
from setoff.formats.reading.options import Reading


@pytest.mark.parametrize("sample", list(samples()), ids=lambda sample: sample[0])
def test_damaged_files_are_read_or_refused(desk, sample):
    _, data, read = sample
    read(desk.write("sound", data), Reading(skip_invalid=True, date_order="dmy"))
    assert fuzz(*sample, runs=15, seed=0, folder=desk.folder).crashed == 0
