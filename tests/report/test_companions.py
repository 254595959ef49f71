"""The files for users' own flows, each through the tool that it is for."""

import subprocess
import sys

import pytest

from farrow_hw import HardwareSpec, Spec, build
from tests.cores import CORES, MIXED


def built(folder, name="vfd", **hardware):
    spec = Spec(
        name=name,
        description='"; rm: {x} #\n- y',
        filter=MIXED,
        hardware=HardwareSpec(input_bits=12, **hardware),
    )
    return build(spec, folder, verify=False, synth=False)


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def run_bench(folder):
    run(folder / "bench", "iverilog", "-g2012", "-o", "bench", "vfd_tb.v", "../vfd.v")
    return run(folder / "bench", "vvp", "bench")


@pytest.mark.parametrize("core", ["outputs", "folded", "delay", "delay_axis", "resampler"])
def test_the_bench_passes_and_the_templates_compile(core, tmp_path):
    built(tmp_path, **CORES[core])
    assert run_bench(tmp_path).startswith("PASS")
    assert run(tmp_path, "iverilog", "-Wportbind", "templates/vfd_example.v", "vfd.v") == ""
    assert run(tmp_path, "ghdl", "-a", "templates/vfd_example.vhd") == ""


def test_the_bench_fails_on_a_wrong_result_and_on_missing_vectors(tmp_path):
    built(tmp_path)
    vectors = tmp_path / "bench" / "vfd_outputs.hex"
    lines = vectors.read_text().splitlines()
    lines[20] = lines[19]
    vectors.write_text("\n".join(lines))
    assert "sample 19: out_data is" in run_bench(tmp_path)
    assert "FAIL: 1 errors" in run_bench(tmp_path)
    vectors.unlink()
    assert "FAIL" in run_bench(tmp_path)


@pytest.mark.parametrize("name", ["Signal", "_a__b_", "CLK"])
def test_a_name_that_vhdl_would_refuse_is_escaped(name, tmp_path):
    built(tmp_path, name)
    assert run(tmp_path, "ghdl", "-a", f"templates/{name}_example.vhd") == ""


def test_fusesoc_runs_the_bench(tmp_path, monkeypatch):
    built(tmp_path / "core", interface="axis")
    for place in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(place, str(tmp_path / "home"))
    arguments = ["--cores-root", "core", "run", "--target", "sim", "farrow-hw::vfd"]
    assert "PASS" in run(tmp_path, sys.executable, "-m", "fusesoc.main", *arguments)


@pytest.mark.parametrize(
    ("target", "file", "line"),
    [
        ("ecp5", "vfd.lpf", 'FREQUENCY PORT "clk" 62.5 MHz;'),
        ("ice40", "vfd.pcf", "set_frequency clk 62.5"),
        ("xc7", "vfd.xdc", "create_clock -name clk -period 16.000 [get_ports clk]"),
    ],
)
def test_the_clock_constraint_suits_the_target(target, file, line, tmp_path):
    built(tmp_path, target=target, clock_mhz=62.5)
    assert line in (tmp_path / file).read_text().splitlines()
