import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from farrow_hw.errors import InputError
from farrow_hw.identifiers import check_module_name, module_name_from
from farrow_hw.spec import FilterSpec, Spec
from farrow_hw.spec.whole import SECTIONS

HOME = {name: section for section, keys in SECTIONS.items() for name in keys}
RESAMPLER = {"core": "resampler", "rate_in": 48000, "rate_out": 44100}


def spec_with(**keys):
    tables = {"filter": {}, "hardware": {}}
    for name, value in {"band": 0.5, "error_db": -60, **keys}.items():
        if value is not None:
            (tables[HOME[name]] if HOME[name] else tables)[name] = value
    return Spec.from_dict(tables)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"band": None}, "band is missing"),
        ({"error_db": None}, "error_db is missing"),
        ({"band": "0.5"}, "band must be a number"),
        ({"band": True}, "band must be a number"),
        ({"band": float("nan")}, "finite number"),
        ({"band": 1}, "band = 1 is out of range"),
        ({"error_db": 60}, "a negative number"),
        ({"degree": 16}, "give 1 to 15"),
        ({"degree": 2.5}, "whole number"),
        ({"delay": 513}, "give 0 to 512"),
        ({"delay": 2.3}, "whole or half"),
        ({"delay": 2, "max_delay": 3}, "max_delay does not apply"),
        ({"delay_range": [0.5, -0.5]}, "must rise"),
        ({"delay_range": [0, 100]}, 'core = "delay"'),
        ({"delay_range": 0.5}, "list in [brackets]"),
        ({"metric": "peek"}, "did you mean 'peak'"),
        ({"branches": ["G3", 4]}, "must be text"),
        ({"branches": ["G3"] * 17}, "2 to 16 entries"),
        ({"branches": ["G3", "G3"], "degree": 3}, "disagrees"),
        ({"branches": ["G3", "G3"], "search": "paper"}, "search does not apply"),
        ({"kernel": "lagrange", "exact_dc": True}, "exact_dc does not apply"),
        ({"design_file": "a.json", "degree": 3}, "degree does not apply"),
        ({"design_file": ""}, "design_file is empty"),
        ({"frequency_weights": [[0, 1], [1, 0]]}, "must be positive"),
        ({"frequency_weights": [[1, 1], [0, 1]]}, "must rise"),
        ({"band_hz": 100}, "remove one of the two"),
        ({"band": None, "band_hz": 100}, "needs sample_rate"),
        ({"band": None, "band_hz": 30000, "sample_rate": 48000}, "(24000 Hz)"),
        ({"complex": 1}, "true or false"),
        ({"input_bits": 10**400}, "finite number"),
        ({"length": 64}, 'only with core = "delay"'),
        ({"core": "delay"}, "needs length"),
        ({"core": "delay", "length": 8, "delay_range": [0, 0.5]}, "needs a delay_range"),
        ({"core": "resampler", "rate_in": 3}, "both rate_in and rate_out"),
        ({**RESAMPLER, "interface": "valid"}, "back-pressure"),
        ({**RESAMPLER, "band": 0.95}, "band = 0.9187 or less"),
        ({**RESAMPLER, "rate_out": 1}, "more than 64 times"),
        ({**RESAMPLER, "sample_rate": 44100}, "disagree"),
        ({"channels": 64, "outputs": 5}, "the limit is 256"),
        ({"name": "my-filter"}, "try 'my_filter'"),
        ({"name": "2x"}, "not a Verilog identifier"),
        ({"name": "a\n"}, "not a Verilog identifier"),
        ({"name": "module"}, "keyword"),
        ({"name": "logic"}, "keyword"),
        ({"name": "in_data"}, "name of a port"),
        ({"name": "a" * 65}, "longer than 64"),
        ({"description": "a" * 2001}, "too long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        spec_with(**keys)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"filter": {"eror_db": -60}}, "did you mean 'error_db'"),
        ({"filter": {"input_bits": 8}}, "belongs under [hardware]"),
        ({"band": 0.5}, "belongs under [filter]"),
        ({"hardware": {"name": "a"}}, "belongs at the top"),
        ({"hardware": {"zzz": 1}}, "the keys there are core, "),
        ({"filter": 3}, "must be a [filter] table"),
    ],
)
def test_misplaced_and_unknown_keys(tables, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Spec.from_dict(tables)


def test_a_section_made_in_python_must_be_of_its_class():
    with pytest.raises(InputError, match=r"Spec\.from_dict"):
        Spec(filter={"band": 0.5, "error_db": -60})
    with pytest.raises(InputError, match="HardwareSpec"):
        Spec(filter=FilterSpec(band=0.5, error_db=-60), hardware={})


def test_the_band_in_hertz_is_a_fraction_of_half_the_input_rate():
    assert spec_with(band=None, band_hz=6000, sample_rate=48e3).filter.band == 0.25
    assert spec_with(band=None, band_hz=6000, **RESAMPLER).filter.band == 0.25


SCALARS = st.sampled_from([0, 1, 2, 8, 0.5, -0.5, -60, 1e308, True, "", "G3", "axis", "delay"])
VALUES = st.recursive(SCALARS | st.floats() | st.text(max_size=3), st.lists, max_leaves=5)


@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from(list(HOME)), VALUES, max_size=2))
def test_any_keys_are_refused_or_survive_a_round_trip(keys):
    try:
        spec = spec_with(**keys)
    except InputError:
        return
    assert Spec.from_dict(spec.to_dict()) == spec


@given(st.text(max_size=80) | st.sampled_from(["design", "clk", "__", "wire."]))
def test_any_file_name_gives_a_valid_module_name(stem):
    name = module_name_from(stem)
    check_module_name(name)
    assert re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.ASCII)
