import json
from pathlib import Path

import pytest

from farrow_hw.cli import main
from farrow_hw.files.design_file import read_design, read_design_file
from tests.designer.measures import multipliers, peak_db, rms_db

SPEC = "[filter]\nband = 0.5\nerror_db = -40\n\n[hardware]\ninput_bits = 12\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text(SPEC)


def test_it_reports_the_figures_of_the_design_that_it_writes(capsys):
    assert main(["design", "--band", "0.8", "--error-db", "-60", "-o", "vfd.json", "--json"]) == 0
    result, design = json.loads(capsys.readouterr().out), read_design("vfd.json")
    assert result["rms_db"] == pytest.approx(rms_db(design), abs=0.001)
    assert result["peak_db"] == pytest.approx(peak_db(design), abs=0.05)
    assert result["multipliers"] == multipliers(design)
    assert result["rms_db"] <= -60


def test_flags_override_the_file_and_the_design_keeps_the_spec(capsys):
    assert main(["design", "small.toml", "--metric", "peak", "-o", "small.json"]) == 0
    stored = read_design_file("small.json")
    assert peak_db(stored.design) <= -40
    assert stored.spec.hardware.input_bits == 12
    assert "lower bound" in capsys.readouterr().out


def test_a_weighted_error_is_shown_too_and_nothing_is_written_unasked(capsys, tmp_path):
    assert (
        main(["design", "small.toml", "--frequency-weights", "0", "10", "1", "10", "--json"]) == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert result["weighted_db"] == pytest.approx(result["rms_db"] + 10, abs=0.002)
    assert [path.name for path in tmp_path.iterdir()] == ["small.toml"]


def test_an_off_centre_range_gets_a_hint(capsys):
    assert main(["design", "small.toml", "--delay-range", "0", "1"]) == 0
    assert "[-0.5, 0.5], with 0.5 added" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("small.toml --degree 1 -o old.json", 1, "set degree = "),
        ("small.toml --branches I4 IV3 -o old.json", 2, "cannot be mixed"),
        ("small.toml -o small.toml", 2, "would be lost"),
        ("small.toml -o other.toml", 2, "use .json"),
        ("--band 0.5 -o old.json", 2, "error_db is missing"),
        ("--design-file old.json", 2, "finished design"),
    ],
)
def test_a_failure_names_its_cause_and_loses_no_file(capsys, words, status, message):
    Path("old.json").write_text("earlier")
    assert main(["design", *words.split()]) == status
    assert message in capsys.readouterr().err
    assert (Path("old.json").read_text(), Path("small.toml").read_text()) == ("earlier", SPEC)
