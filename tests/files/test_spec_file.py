from pathlib import Path

import pytest

from farrow_hw.errors import InputError
from farrow_hw.files.spec_file import read_spec
from farrow_hw.spec import FilterSpec, HardwareSpec, Spec
from tests.files.forms import ENCODED

TEXT = """\
# Größe
[filter]
band = 0.8
error_db = -60.5
metric = "peak"
delay_range = [-0.25, 0.5]

[hardware]
input_bits = 12
complex = true
"""
SPEC = Spec(
    name="my_filter",
    filter=FilterSpec(band=0.8, error_db=-60.5, metric="peak", delay_range=(-0.25, 0.5)),
    hardware=HardwareSpec(input_bits=12, complex=True),
)
TYPED = {
    "semicolons and decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "a semicolon ends each line": TEXT.replace("\n", ";\n"),
    "title": "Filter for the modem, take 2\n" + TEXT,
    "curly quotes": TEXT.replace('"peak"', "“peak”"),
    "no zero before the point": TEXT.replace(" 0.", " .").replace("-0.", "-."),
    "hyphens in keys": TEXT.replace("_", "-"),
    "python's True": TEXT.replace("true", "True"),
    "code fence": f"```toml\n{TEXT}```\n",
}


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "my filter.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_spec(path)

    return load


@pytest.mark.parametrize("form", ENCODED)
def test_a_spec_reads_however_it_was_saved(load, form):
    assert load(ENCODED[form](TEXT)) == SPEC


@pytest.mark.parametrize("form", TYPED)
def test_a_spec_reads_however_it_was_typed(load, form):
    assert load(TYPED[form]) == SPEC


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_description_keeps_its_letters(load, encoding):
    text = f'description = "Größe – 1,5; TRUE"\n{TEXT.replace("0.8", "0,8")}'
    assert load(text.encode(encoding)).description == "Größe – 1,5; TRUE"


def test_a_design_file_is_found_beside_the_spec(load, tmp_path):
    spec = load("[filter]\ndesign_file = 'designs\\cubic.json'\n")
    assert Path(spec.filter.design_file) == tmp_path / "designs" / "cubic.json"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "band is missing"),
        ("[filter]\nband_hz = 20 kHz\n", "line 2, 'band_hz = 20 kHz'"),
        ("[filter]\nmetric = peak\n", 'text in "quotes"'),
        ("[filter]\nsample_rate = 44,100\n", "could be 44100 or 44.100"),
        ("[filter]\nband = 0.5\nband = 0.6\n", "given twice"),
        ("[filter]\nband = 0.5\nBand = 0.6\n", "given twice"),
        ("[filter]\ndelay_range = [-0,5, 0,5]\n", "must be two numbers"),
        ('[filter]\ndesign_file = "C:\\Users\\a.json"\n', "single quotes"),
        ("band: 0.5\n[filter]\n", "line 1"),
        ("[fliter]\nband = 0.5\n", "did you mean 'filter'"),
        ("a = " + "[" * 5000, "nest too deep"),
        ('a = "' + '\\"' * 200_000, "line 1"),
        ("#" * (2 << 20), "limit of 1 MB"),
    ],
    ids=range(13),
)
def test_refusals_name_the_file_and_the_cause(load, text, message):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert "my filter.toml: " in str(refusal.value)
    assert message in str(refusal.value)


def test_a_folder_or_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="this is a folder"):
        read_spec(tmp_path)
    with pytest.raises(InputError, match=r"none\.toml: cannot be read"):
        read_spec(tmp_path / "none.toml")
