"""A two-way interleaved ADC whose odd channel samples late, corrected by the generated Verilog.

Run: python sim/adc_skew.py [-o DIR] [--sim icarus|verilator]

Skew puts an image of a tone at f at RATE − f. Delaying the late channel by the skew removes it.
"""

import argparse
from pathlib import Path
from typing import Any

import cocotb
import numpy as np

from farrow_hw import FarrowError, FilterSpec, FixedDesign, HardwareSpec, Spec, build
from farrow_hw.verify import CoreDriver, run_bench

RATE = 100e6  # of one channel
SKEW = 0.02  # of one channel's sample period: 200 ps
BITS = 14
AMPLITUDE = 0.9 * 2 ** (BITS - 1)
RECORD, LEAD_IN = 1024, 64  # samples of one channel
CYCLES = np.arange(27, 358, 30)  # in a record; odd, so that rounding errors spread over all bins
TONES = CYCLES / RECORD * RATE

HARDWARE = HardwareSpec(input_bits=BITS, output_bits=BITS + 3, delay_bits=16)
# D is whole, so that the even channel needs only registers.
COMMON: dict[str, Any] = {"band": 0.7, "delay_range": (-1 / 16, 1 / 16), "delay": 6}
SPECS = [
    Spec(
        name="fitted", filter=FilterSpec(**COMMON, error_db=-70, metric="peak"), hardware=HARDWARE
    ),
    Spec(name="cubic", filter=FilterSpec(**COMMON, kernel="lagrange", degree=3), hardware=HARDWARE),
]


def channel(frequency: float, offset: float) -> np.ndarray:
    """Return the codes of a converter that samples `offset` periods after the even one."""
    times = (np.arange(LEAD_IN + RECORD) + offset) / RATE
    return np.asarray(np.rint(AMPLITUDE * np.sin(2 * np.pi * frequency * times)), dtype=int)


def spectrum(even: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Return the interleaved record's amplitudes, relative to the tone's."""
    amplitudes = np.abs(np.fft.rfft(np.column_stack([even, odd])[-RECORD:].ravel()))
    return np.asarray(amplitudes / amplitudes.max())


def predicted_spur(frequencies: np.ndarray, fixed: FixedDesign | None) -> np.ndarray:
    """Return the image's amplitude: |G − 1| / |G + 1|, if the odd channel has a gain of G."""
    omega = 2 * np.pi * frequencies / RATE
    gain = np.exp(1j * omega * SKEW)
    if fixed:
        d = fixed.ports.delay.decode(fixed.ports.delay.encode(SKEW))
        taps = np.polynomial.polynomial.polyval(d, fixed.quantized.taps)
        gain *= np.exp(-1j * np.outer(omega, np.arange(len(taps)) - fixed.signal_delay)) @ taps
    return np.asarray(np.abs((gain - 1) / (gain + 1)))


@cocotb.test()
async def the_spur_is_as_predicted(dut: Any) -> None:
    core = CoreDriver(dut)
    fixed, spectra = core.built.fixed, []
    # Rounding to codes leaves this much in each bin of the spectrum, rms.
    noise = np.sqrt(1 / 6 / RECORD) / AMPLITUDE
    for tone, cycles, predicted in zip(TONES, CYCLES, predicted_spur(TONES, fixed), strict=True):
        odd = await core.stream(channel(tone, 0.5 + SKEW), fixed.ports.delay.encode(SKEW))
        spectra.append(spectrum(channel(tone, -fixed.signal_delay), fixed.ports.output.decode(odd)))
        spur = spectra[-1][RECORD - cycles]
        assert abs(spur - predicted) < 0.02 * predicted + 4 * noise, (
            f"at {tone / 1e6:.1f} MHz the spur is {db(spur):.1f} dBc, not {db(predicted):.1f} dBc"
        )
    np.save(core.built.path / "spectra.npy", spectra)


def db(amplitude: Any) -> Any:
    """Return an amplitude in dB."""
    return 20 * np.log10(amplitude + 1e-12)


def spurs(spectra: np.ndarray) -> np.ndarray:
    """Return the image of each tone, in dBc."""
    return np.asarray(db(spectra[np.arange(len(CYCLES)), RECORD - CYCLES]))


def draw(results: dict[str, tuple[FixedDesign | None, np.ndarray]], picture: Path) -> None:
    """Draw the spur against the tone's frequency, and the spectrum for the highest tone."""
    from matplotlib.figure import Figure  # not at the top, which the simulator imports too

    figure = Figure(figsize=(9, 3.6), dpi=100, layout="constrained")
    sweep, highest = figure.subplots(1, 2, sharey=True)
    styles = {
        "none": ("uncorrected", "C3"),
        "cubic": ("cubic Lagrange", "0.5"),
        "fitted": ("farrow-hw", "C0"),
    }
    frequencies, bins = np.linspace(0.5e6, 35e6, 400), np.linspace(0, RATE / 1e6, RECORD + 1)
    for name, (label, colour) in styles.items():
        fixed, spectra = results[name]
        sweep.plot(frequencies / 1e6, db(predicted_spur(frequencies, fixed)), c=colour, lw=1)
        sweep.plot(TONES / 1e6, spurs(spectra), "o", ms=4, c=colour, label=label)
        highest.plot(bins, db(spectra[-1]), c=colour, lw=0.8)
        highest.plot(bins[RECORD - CYCLES[-1]], spurs(spectra)[-1], "o", ms=4, c=colour)
    sweep.set(title="Spur: measured (dots) and predicted", xlabel="tone (MHz)", ylabel="dBc")
    highest.set(title=f"Spectrum of a tone at {TONES[-1] / 1e6:.1f} MHz", xlabel="frequency (MHz)")
    sweep.set_ylim(-125, 5)
    sweep.legend(loc="upper left")
    sweep.grid(alpha=0.3)
    highest.grid(alpha=0.3)
    figure.savefig(picture)


def main() -> None:
    """Build each core, run the test above on it, and report."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("-o", "--out", type=Path, default=Path("out/adc_skew"))
    parser.add_argument("--sim", choices=("icarus", "verilator"))
    options = parser.parse_args()
    results: dict[str, tuple[FixedDesign | None, np.ndarray]] = {}

    def report(name: str, multipliers: int, fixed: FixedDesign | None, spectra: np.ndarray) -> None:
        results[name] = fixed, spectra
        predicted = db(predicted_spur(TONES, fixed)).max()
        print(f"{name:10} {multipliers:12} {spurs(spectra).max():15.1f} {predicted:10.1f}")

    print("correction  multipliers  worst spur dBc  predicted")
    report(
        "none", 0, None, np.array([spectrum(channel(f, 0), channel(f, 0.5 + SKEW)) for f in TONES])
    )
    for spec in SPECS:
        built = build(spec, options.out / spec.name, verify=False, synth=False)
        run_bench(built.path, __file__, simulator=options.sim)
        multipliers = built.report["quantized"]["multipliers"] + built.fixed.design.degree
        report(spec.name, multipliers, built.fixed, np.load(built.path / "spectra.npy"))
    draw(results, picture := options.out / "adc_skew.png")
    print(f"drew {picture}")


if __name__ == "__main__":
    try:
        main()
    except FarrowError as error:
        raise SystemExit(f"error: {error}") from None
