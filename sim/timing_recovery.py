"""QPSK timing recovery: a Gardner loop, closed clock by clock round the generated Verilog.

Run: python sim/timing_recovery.py [-o DIR] [--sim icarus|verilator]

Times are in symbols, unless a name says samples.
"""

import argparse
import math
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

import cocotb
import numpy as np

from farrow_hw import FarrowError, FilterSpec, FixedDesign, HardwareSpec, Spec, build
from farrow_hw.verify import CoreDriver, run_bench

SAMPLES_PER_SYMBOL, ROLL_OFF = 2.56, 0.35
TRUE_SAMPLES_PER_SYMBOL = SAMPLES_PER_SYMBOL * (1 + 20e-6)  # the two ends' clocks differ
START_ERROR, LOCKED = 0.2, 0.01
PREAMBLE, SETTLED, BURST = 160, 1500, 3000
TRACKING_GAIN = 0.005
LARGEST_STEP = 0.1  # of the timing, so that strobes stay a clock apart
AMPLITUDE = 1000  # input codes of a symbol's magnitude

BAND = (1 + ROLL_OFF) / SAMPLES_PER_SYMBOL
HARDWARE = HardwareSpec(
    complex=True, input_bits=12, output_bits=12, headroom_bits=0, delay_bits=10, pipeline="shallow"
)
FITTED = FilterSpec(band=BAND, error_db=-45)
SPECS = [
    Spec(name="shallow", filter=FITTED, hardware=HARDWARE),
    Spec(name="balanced", filter=FITTED, hardware=replace(HARDWARE, pipeline="balanced")),
    Spec(
        name="cubic", filter=FilterSpec(band=BAND, kernel="lagrange", degree=3), hardware=HARDWARE
    ),
]

SYMBOLS = np.exp(0.5j * np.pi * (np.random.default_rng(1).integers(4, size=BURST + 100) + 0.5))
SYMBOLS[: PREAMBLE + 32] = np.exp(0.25j * np.pi) * (-1) ** np.arange(PREAMBLE + 32)
FIRST = 16  # the loop starts at this symbol, with the signal already there


def signal(times: Any) -> np.ndarray:
    """Return the matched filter's output: the symbols on raised-cosine pulses, with no noise."""
    nearby = np.rint(times).astype(int)[..., None] + np.arange(-16, 17)
    t = np.asarray(times)[..., None] - nearby
    pulses = np.sinc(t) * np.pi / 4 * (np.sinc(ROLL_OFF * t + 0.5) + np.sinc(ROLL_OFF * t - 0.5))
    return np.asarray(np.sum(np.where(nearby < 0, 0, SYMBOLS[nearby]) * pulses, axis=-1))


def gardner(before: Any, between: Any, symbol: Any) -> Any:
    """Return Gardner's timing error, which is positive when the strobes are late."""
    return np.real(np.conj(between) * (symbol - before))


def detector_slope(symbols: np.ndarray) -> float:
    """Return the detector's output per symbol of lateness, on these symbols."""
    late, early = (
        gardner(*(signal(symbols + by - back) for back in (1, 0.5, 0))) for by in (0.01, -0.01)
    )
    return float(np.mean(late - early) / 0.02)


SLOPES = detector_slope(np.arange(FIRST, PREAMBLE)), detector_slope(np.arange(SETTLED, BURST))


class Loop:
    """Two strobes a symbol, Gardner's detector, and a proportional-integral filter.

    A gain is the share of the timing error that the loop corrects in each symbol.
    """

    def __init__(self, fixed_delay: float, preamble_gain: float) -> None:
        self.times: list[float] = []
        """Of each strobe, on the transmitter's clock."""
        self.values: list[complex] = []
        self._fixed_delay, self._preamble_gain = fixed_delay, preamble_gain
        self._next_sample = (FIRST + START_ERROR) * TRUE_SAMPLES_PER_SYMBOL + fixed_delay
        self._integral = self._correction = 0.0

    def strobe(self, m: int) -> float | None:
        """Return the d that puts sample m's result on a strobe, if one is due."""
        d = m - self._next_sample
        if d < -0.5:
            return None
        self.times.append((self._next_sample - self._fixed_delay) / TRUE_SAMPLES_PER_SYMBOL)
        # Each correction counts exactly once. Held for a varying time, it would add jitter.
        applied = min(max(self._correction, -LARGEST_STEP), LARGEST_STEP)
        self._next_sample += SAMPLES_PER_SYMBOL * (0.5 - applied)
        self._correction -= applied
        return d

    def take(self, value: complex) -> None:
        """Take the oldest strobe's result, once it has left the pipeline."""
        self.values.append(value)
        if len(self.values) % 2 and len(self.values) > 1:
            tracking = FIRST + len(self.values) // 2 > PREAMBLE
            error = gardner(*self.values[-3:]) / SLOPES[tracking]
            self._integral += tracking * error * TRACKING_GAIN**2 / 4
            gain = TRACKING_GAIN if tracking else self._preamble_gain
            self._correction += gain * error + self._integral

    def lateness(self) -> np.ndarray:
        """Return the timing error of each symbol."""
        return np.array([time - symbol for symbol, time in enumerate(self.times[::2], FIRST)])

    def settled_symbols(self) -> np.ndarray:
        """Return the received symbols from SETTLED to BURST."""
        return np.array(self.values[::2])[SETTLED - FIRST : BURST - FIRST]


def received(symbols: int) -> np.ndarray:
    """Return the receiver's samples, in input codes that are still complex."""
    times = np.arange(int(symbols * SAMPLES_PER_SYMBOL)) / TRUE_SAMPLES_PER_SYMBOL
    return np.asarray(np.round(AMPLITUDE * signal(times)))


async def run_loop(core: CoreDriver, preamble_gain: float, symbols: int) -> Loop:
    """Close the loop round the Verilog, which gets a sample and its d at every clock."""
    fixed = core.built.fixed
    loop, is_strobe = Loop(fixed.signal_delay, preamble_gain), deque[bool]()
    await core.reset()
    for m, x in enumerate(received(symbols)):
        d = loop.strobe(m)
        is_strobe.append(d is not None)
        _, y = await core.tick([int(x.real), int(x.imag)], fixed.ports.delay.encode(d or 0))
        if y is not None and is_strobe.popleft():
            loop.take(complex(*fixed.ports.output.decode(y)) / AMPLITUDE)
    return loop


def gain_limit(latency: int) -> float:
    """Return the gain at which an integrator with this much delay round it starts to oscillate."""
    # The detector, and the wait for the next strobe, add a symbol to the core's own latency.
    delay = 1 + (latency + 0.5) / SAMPLES_PER_SYMBOL
    return 2 * math.sin(math.pi / (4 * delay))


def error_power(symbols: np.ndarray) -> float:
    """Return the squared EVM, once an AGC has set the best gain."""
    sent = SYMBOLS[SETTLED:BURST]
    return float(np.mean(np.abs(symbols / np.mean(symbols / sent) - sent) ** 2))


def predicted_powers(fixed: FixedDesign, latency: int, gain: float) -> tuple[float, float]:
    """Return the squared EVM from timing jitter alone, and from the filter's error alone."""
    loop, pipeline = Loop(fixed.signal_delay, gain), deque[complex | None]([None] * latency)
    for m in range(len(x := received(BURST + 20))):
        pipeline.append(None if loop.strobe(m) is None else complex(signal(loop.times[-1])))
        if (exact := pipeline.popleft()) is not None:
            loop.take(exact)
    wanted = np.arange(SETTLED, BURST) * TRUE_SAMPLES_PER_SYMBOL + fixed.signal_delay
    at, d = np.rint(wanted).astype(int), np.zeros(len(x))
    d[at] = at - wanted
    y = fixed.quantized.apply(x.real, d) + 1j * fixed.quantized.apply(x.imag, d)
    return error_power(loop.settled_symbols()), error_power(np.round(y[at]))


@cocotb.test()
async def the_loop_locks_and_the_evm_is_as_predicted(dut: Any) -> None:
    core = CoreDriver(dut)
    latency = core.built.timing.latency
    limit = gain_limit(latency)
    shares = np.array([0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.75, 1.2])
    lock_times = []
    for share in shares:
        lateness = (await run_loop(core, share * limit, PREAMBLE)).lateness()
        lock_time = np.flatnonzero(np.abs(lateness) > LOCKED)[-1] + 1
        locked = lock_time < len(lateness) - 20
        assert locked == (share < 1), f"at {share} of the stable gain, locked is {locked}"
        lock_times.append(lock_time if locked else np.nan)

    best = limit * shares[np.nanargmin(lock_times)]
    symbols = (await run_loop(core, best, BURST + 20)).settled_symbols()
    jitter, interpolation = predicted_powers(core.built.fixed, latency, best)
    evm, predicted, floor = 10 * np.log10([error_power(symbols), jitter + interpolation, jitter])
    assert abs(evm - predicted) < 1, f"the EVM is {evm:.1f} dB, not {predicted:.1f} dB"
    figures = {"evm": evm, "predicted": predicted, "floor": floor, "limit": limit}
    curves = {"symbols": symbols, "gains": limit * shares, "lock_times": np.array(lock_times)}
    np.savez(core.built.path / "bench.npz", **figures, **curves)


def draw(results: dict[str, Any], picture: Path) -> None:
    """Draw one corner of the constellation, and the time to lock against the loop's gain."""
    from matplotlib.figure import Figure  # not at the top, which the simulator imports too

    figure = Figure(figsize=(9, 3.6), dpi=100, layout="constrained")
    corner, locking = figure.subplots(1, 2, width_ratios=(2, 3))
    for name, label, colour in (("cubic", "cubic Lagrange", "0.6"), ("shallow", "farrow-hw", "C0")):
        symbols = results[name]["symbols"]
        label += f", EVM {results[name]['evm']:.1f} dB"
        corner.plot(abs(symbols.real), abs(symbols.imag), ".", ms=2, c=colour, label=label)
    corner.set(title="The four symbols, folded into one", xlabel="|I|", ylabel="|Q|")
    corner.set(xlim=(0.655, 0.745), ylim=(0.665, 0.755), aspect="equal")
    corner.legend(markerscale=5, loc="upper center")
    for name, colour in (("shallow", "C0"), ("balanced", "C1")):
        result = results[name]
        label = f"{name}: latency {result['latency']} clocks"
        locking.plot(result["gains"], result["lock_times"], "o-", ms=4, c=colour, label=label)
        locking.axvline(result["limit"], c=colour, ls="--", lw=1)
    locking.set(title="Locking to the preamble (dashed: the limit of stability)")
    locking.set(xlabel="loop gain", ylabel="symbols to lock", xlim=(0, None), ylim=(0, None))
    locking.legend(loc="lower right", framealpha=1)
    locking.grid(alpha=0.3)
    figure.savefig(picture)


def main() -> None:
    """Build each core, run the test above on it, and report."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("-o", "--out", type=Path, default=Path("out/timing_recovery"))
    parser.add_argument("--sim", choices=("icarus", "verilator"))
    options, results = parser.parse_args(), {}
    print("core      multipliers  latency  gain limit  lock time  EVM dB  predicted  jitter alone")
    for spec in SPECS:
        built = build(spec, options.out / spec.name, verify=False, synth=False)
        run_bench(built.path, __file__, simulator=options.sim)
        result = {**np.load(built.path / "bench.npz"), "latency": built.timing.latency}
        results[spec.name] = result
        multipliers = built.report["quantized"]["multipliers"] + built.fixed.design.degree
        print(
            f"{spec.name:9} {multipliers:11} {result['latency']:8} {result['limit']:11.2f} "
            f"{np.nanmin(result['lock_times']):10.0f} {result['evm']:7.1f} "
            f"{result['predicted']:10.1f} {result['floor']:13.1f}"
        )
    draw(results, picture := options.out / "timing_recovery.png")
    print(f"drew {picture}")


if __name__ == "__main__":
    try:
        main()
    except FarrowError as error:
        raise SystemExit(f"error: {error}") from None
