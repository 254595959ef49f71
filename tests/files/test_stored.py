"""Files of the first release, which every later one must open. Never edit them; add others."""

from pathlib import Path

import numpy as np

from farrow_hw.files.design_file import read_design_file
from farrow_hw.files.spec_file import read_spec

STORED = Path(__file__).parent / "stored"


def test_the_spec():
    spec = read_spec(STORED / "format1.toml")
    assert (spec.name, spec.filter.band, spec.filter.delay_range) == ("stored", 0.5, (0, 1))
    assert (spec.hardware.lanes, spec.hardware.outputs, spec.hardware.axis) == (4, 3, True)


def test_the_design_still_interpolates_along_a_line():
    stored = read_design_file(STORED / "format1.json")
    ramp = np.arange(8.0)
    assert np.array_equal(stored.design.apply(ramp, 0.25)[1:], ramp[1:] - 0.75)
    assert (stored.spec.name, stored.spec.hardware.input_bits) == ("linear", 10)
