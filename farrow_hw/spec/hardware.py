"""The [hardware] section."""

from dataclasses import dataclass
from fractions import Fraction

from farrow_hw.errors import InputError
from farrow_hw.spec.keys import Rule, check_keys, key, refuse_given, store

MAX_RATIO = 64
MAX_EVALUATORS = 256

CORE_KEYS = {
    "interpolator": ("outputs",),
    "delay": ("length",),
    "resampler": ("rate_in", "rate_out", "step_trim"),
}
"""Each core, and the keys that apply to it alone."""


@dataclass(frozen=True, kw_only=True)
class HardwareSpec:
    """The core to build around the filter, and what it may spend."""

    core: str = key("interpolator", Rule(str, "The core", choices=tuple(CORE_KEYS)))
    interface: str | None = key(
        None, Rule(str, "The ports; a resampler is always axis", choices=("valid", "axis"))
    )
    input_bits: int = key(16, Rule(int, "Bits in an input sample", 2, 48))
    output_bits: int | None = key(None, Rule(int, "Bits in an output sample", 2, 64))
    headroom_bits: int = key(1, Rule(int, "Extra integer bits at the output", 0, 8))
    delay_bits: int | None = key(None, Rule(int, "Bits in the fractional delay d", 2, 32))
    target: str = key("ecp5", Rule(str, "The FPGA family", choices=("ecp5", "ice40", "xc7")))
    max_dsp: int | None = key(None, Rule(int, "DSP blocks to spend; 0 means none", 0, 100_000))
    clocks_per_sample: int = key(
        1, Rule(int, "Clocks available for one sample of all channels", 1, 1_000_000)
    )
    channels: int = key(1, Rule(int, "Signals side by side that share one delay", 1, 64))
    complex: bool = key(False, Rule(bool, "Each channel is I and Q"))
    outputs: int = key(1, Rule(int, "Outputs from one input, each with its own delay", 1, 64))
    pipeline: str = key(
        "balanced",
        Rule(str, "Pipeline depth", choices=("shallow", "balanced", "fastest")),
    )
    clock_mhz: float | None = key(
        None, Rule(float, "Clock rate in MHz for constraints and routing", 0.001, 2000)
    )
    length: int | None = key(None, Rule(int, "Samples that a delay line spans", 2, 1 << 20))
    rate_in: int | None = key(None, Rule(int, "A resampler's input rate", 1, 10**12))
    rate_out: int | None = key(None, Rule(int, "A resampler's output rate", 1, 10**12))
    step_trim: bool = key(False, Rule(bool, "Give a resampler a port that trims its step"))

    def __post_init__(self) -> None:
        check_keys(self)
        for core, keys in CORE_KEYS.items():
            if core != self.core:
                refuse_given(self, keys, f'with core = "{self.core}", only with core = "{core}"')
        if self.core == "delay" and self.length is None:
            raise InputError('core = "delay" needs length: the longest delay, in samples')
        if self.core == "resampler":
            self._check_resampler()
        if self.interface == ("axis" if self.core == "resampler" else "valid"):
            store(self, "interface", None)
        if self.lanes * self.outputs > MAX_EVALUATORS:
            raise InputError(
                f"channels, complex and outputs make {self.lanes * self.outputs} output words; "
                f"the limit is {MAX_EVALUATORS}, so split them over several cores"
            )

    def _check_resampler(self) -> None:
        if self.rate_in is None or self.rate_out is None:
            raise InputError('core = "resampler" needs both rate_in and rate_out')
        if self.interface == "valid":
            raise InputError('a resampler needs back-pressure: use interface = "axis"')
        if not Fraction(1, MAX_RATIO) <= self.step <= MAX_RATIO:
            raise InputError(
                f"rate_in = {self.rate_in} and rate_out = {self.rate_out} differ by more than "
                f"{MAX_RATIO} times; change the rate by a whole factor first"
            )

    @property
    def axis(self) -> bool:
        """Whether the ports are AXI4-Stream."""
        return self.interface == "axis" or self.core == "resampler"

    @property
    def lanes(self) -> int:
        """Real signals side by side: I and Q count as two."""
        return self.channels * (2 if self.complex else 1)

    @property
    def step(self) -> Fraction:
        """Input samples per output sample."""
        return Fraction(self.rate_in or 1, self.rate_out or 1)
