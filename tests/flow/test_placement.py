import json
import sys

import pytest

from farrow_hw import (
    CheckError,
    FilterSpec,
    HardwareSpec,
    InputError,
    Spec,
    ToolError,
    UnreachableError,
    build,
    synthesize_build,
)
from farrow_hw.cli import main
from farrow_hw.flow.devices import find_device
from farrow_hw.flow.tools import Tool, system_tool

TINY = FilterSpec(band=0.2, error_db=-30)


def built(folder, **hardware):
    spec = Spec(filter=TINY, hardware=HardwareSpec(**{"input_bits": 6, **hardware}))
    return build(spec, folder, verify=False, synth=False).path


def test_routing_reports_fmax_utilization_and_the_critical_path(tmp_path, capsys):
    assert main(["synth", str(built(tmp_path)), "--place", "LFE5U-25F", "--check", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    placed, path = result["placement"], result["placement"]["critical_path"]
    assert 1000 / (path["logic_ns"] + path["routing_ns"]) == pytest.approx(placed["fmax_mhz"], 0.02)
    assert placed["utilization"]["TRELLIS_FF"]["used"] > result["ff"] > 0
    assert result["netlist_check"]["samples"] > 100
    assert json.loads((tmp_path / "report.json").read_text())["synthesis"]["ecp5"] == result


def test_missed_timing_is_an_error_with_the_figures_and_the_log(tmp_path):
    with pytest.raises(CheckError, match=r"\d MHz routed, 900 MHz asked") as caught:
        synthesize_build(built(tmp_path, target="ice40", clock_mhz=900), place="up5k")
    assert "Max frequency" in caught.value.log_file.read_text()


@pytest.mark.parametrize(
    ("device", "cause"),
    [("up5k", "9 DSP blocks of 8 .set max_dsp = 8"), ("hx8k", "has none .set max_dsp = 0")],
)
def test_a_design_that_does_not_fit_says_what_ran_out(device, cause, tmp_path):
    folder = built(tmp_path, target="ice40", input_bits=12, delay_bits=8, outputs=9, max_dsp=9)
    with pytest.raises(UnreachableError, match=cause):
        synthesize_build(folder, place=device)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"place": "46f"}, "unknown device"),
        ({"place": "up5k", "target": "ecp5"}, "is an ice40 device"),
        ({"target": "xc8"}, "did you mean 'xc7'"),
        ({"clock_mhz": 50}, "only with --place"),
        ({"place": "45f", "clock_mhz": -1}, "out of range"),
    ],
)
def test_options_that_make_no_sense_are_refused(keys, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        synthesize_build(built(tmp_path), **keys)


@pytest.mark.parametrize("text", ["45f", "45k", "45", "LFE5U-45F", "ecp5-45F"])
def test_devices_go_by_their_usual_names(text):
    assert find_device(text).name == "45f"


def test_a_tool_is_stopped_at_its_time_limit(tmp_path):
    sleeper = Tool("sleeper", (sys.executable, "-c", "import time; time.sleep(60)"))
    with pytest.raises(ToolError, match=r"did not finish in 0\.2 s"):
        sleeper.run([], tmp_path, tmp_path / "log", time_limit=0.2)


@pytest.mark.parametrize(("printed", "used"), [("Yosys 0.23", False), ("Yosys 0.72+4", True)])
def test_a_system_tool_is_used_only_if_new_enough(printed, used, tmp_path, monkeypatch):
    (tmp_path / "yosys").write_text(f"#!/bin/sh\necho {printed}\n")
    (tmp_path / "yosys").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (system_tool("yosys", "--version", (0, 71)) is not None) == used
