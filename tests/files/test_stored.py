"""Files of the first release, which every later one must open. Never edit them; add others."""

from pathlib import Path

import numpy as np

from farrow_hw import BuildFolder, make_model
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


def test_the_built_design_still_gives_the_same_bits():
    fixed = BuildFolder.open(STORED / "built").fixed
    m = np.arange(24)
    d = 21 * m - 250
    y = make_model(fixed).process(np.rint(2000 * np.sin(m / 2)).astype(int), d).data[12:]
    np.testing.assert_allclose(y / 2, 2000 * np.sin((m - 4.5 - d / 2048) / 2)[12:], atol=4)
    # What the first release's Verilog gave.
    first = [-2284, -3568, -3997, -3467, -2104, -237, 1687, 3206, 3956, 3758, 2656, 918]
    assert y.tolist() == first
