"""What is decided before any tool runs: pins, words, frames, clocks and the fitted spec."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farrow_hw import InputError, design_filter, quantize
from farrow_hw.boards import protocol
from farrow_hw.boards.audio import expected_audio, plan_audio
from farrow_hw.boards.build import fitted_to
from farrow_hw.boards.catalog import all_boards, find_board
from farrow_hw.boards.pinout import Pinout
from farrow_hw.boards.words import Word
from farrow_hw.quantizer.ports import Format
from tests.boards.desk import SMALL, small_spec


def resampler(rate_in, rate_out, **more):
    return small_spec(core="resampler", channels=2, rate_in=rate_in, rate_out=rate_out, **more)


@pytest.mark.parametrize("name", all_boards())
def test_every_board_has_distinct_pins_and_takes_the_usual_baud_rates(name):
    pinout = Pinout(find_board(name), audio=True)
    assert len({pin.pad for pin in pinout.pins.values()}) == 14
    inputs = {name for name, pin in pinout.pins.items() if pin.is_input}
    assert inputs == {"clk", "button", "uart_rx", "adc_data"}
    for baud in (115_200, protocol.BAUD):
        made = pinout.clock_hz / protocol.clocks_per_bit(pinout.clock_hz, baud)
        assert made == pytest.approx(baud, rel=0.005)


def test_the_ulx3s_constraints():
    text = Pinout(find_board("ULX3S_85F"), audio=False).tool_files("top", "core.v")["top.lpf"]
    assert 'LOCATE COMP "clk" SITE "G2"' in text and 'FREQUENCY PORT "clk" 25000000' in text
    assert text.count("LOCATE") == 6


def test_a_word_by_hand():
    word = Word([Format(4, 0), Format(64, 0), Format(3, 0, signed=False)])
    table = np.array([[-1, -(2**63), 5], [7, 1, 0]])
    assert word.pack(table) == [0x5_8000000000000000_F, 0x17]
    assert np.array_equal(word.unpack(word.pack(table)), table)


def test_a_frame_by_hand():
    assert protocol.encode(0b11_0000101, 9, sequence=130) == bytes([5, 3, 122, 0xD0])


@given(st.integers(1, 300), st.integers(0, 2**300), st.integers(0, 10**6))
def test_a_frame_is_read_only_in_its_turn(bits, word, sequence):
    frame = protocol.encode(word % 2**bits, bits, sequence)
    assert protocol.decode(frame, bits, sequence) == word % 2**bits
    assert protocol.decode(frame, bits, sequence + 1) is None


def test_the_board_decides_the_target_and_says_so(caplog):
    caplog.set_level("INFO")
    spec = small_spec(target="ecp5", max_dsp=72, clock_mhz=150)
    hardware = fitted_to(find_board("icebreaker"), spec, 12_000_000, None).hardware
    assert (hardware.target, hardware.max_dsp, hardware.clock_mhz) == ("ice40", 8, 12)
    for said in ('target = "ice40"', "max_dsp = 8", "runs at 12 MHz"):
        assert said in caplog.text
    frugal = fitted_to(find_board("icebreaker"), small_spec(max_dsp=0), 12_000_000, None)
    assert frugal.hardware.max_dsp == 0


def test_a_core_must_keep_up_with_the_audio(caplog):
    spec = resampler(44_100, 48_000, clocks_per_sample=1000)
    fitted = fitted_to(find_board("icebreaker"), spec, 12_000_000, plan_audio(spec, 12_000_000))
    assert fitted.hardware.clocks_per_sample == 256
    assert "clocks_per_sample = 256" in caplog.text


@pytest.mark.parametrize(
    ("clock_hz", "rates", "made"),
    [
        (12_000_000, (44_100, 48_000), (46_875 * 147 / 160, 46_875)),
        (100_000_000, (48_000, 44_100), (48_828.125, 48_828.125 * 147 / 160)),
        (12_000_000, (16_000, 32_000), (16_000, 32_000)),  # no whole divisor is near
    ],
)
def test_audio_rates_keep_the_exact_ratio(clock_hz, rates, made):
    clocks = plan_audio(resampler(*rates), clock_hz)
    assert clocks.adc / clocks.dac == Fraction(*rates)
    assert clocks.rates(clock_hz) == pytest.approx(made)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (small_spec(channels=2), 'core = "resampler"'),
        (small_spec(core="delay", length=9), "stereo"),
        (resampler(44_100, 48_000, input_bits=33), "32 bits"),
        (resampler(44_100, 48_000, output_bits=4, headroom_bits=4), "output_bits"),
        (resampler(48_000, 96_000), "not 96000"),
        (resampler(147, 160), "in hertz"),
    ],
)
def test_specs_that_cannot_be_audio(spec, message):
    with pytest.raises(InputError, match=message):
        plan_audio(spec, 12_000_000)


def test_the_audio_has_unit_gain_and_a_delay_that_sweeps_up_and_down():
    spec = small_spec(core="delay", length=3, channels=2, input_bits=16, delay_bits=10)
    frames = np.arange(900)
    omega, amplitude = 0.2, 2**30
    tone = np.rint(amplitude * np.sin(omega * frames)).astype(np.int64)
    heard = expected_audio(quantize(design_filter(SMALL), spec), np.column_stack([tone, -tone]))
    delay = 2 + np.interp(frames, [0, 383, 766, 1149], [0, 383, 0, 383]) / 128
    ideal = np.sin(omega * (frames - delay))[:, None] * [1, -1]
    assert np.abs(heard / amplitude - ideal)[10:].max() < 0.01
