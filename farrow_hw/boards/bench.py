"""The cocotb side of a simulated board: an oscillator, a button, a serial port and two converters.

It sees only the top module's pins. Time stands still between requests.
"""

from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, First, RisingEdge, Timer

from farrow_hw.verify.exchange import reply, requests

_MOST_BYTES = 1 << 16  # at a time, from a design that never falls silent
_SLOT = 32


class Desk:
    """What a board is plugged into."""

    def __init__(self, dut: Any, setup: dict[str, Any]) -> None:
        self._dut, self._setup = dut, setup
        self._period = 2 * round(0.5e12 / setup["clock_hz"])
        self._bit = round(1e12 / setup["baud"])
        self._received = bytearray()
        self._button(False)
        dut.uart_rx.value = 1
        if "adc_data" in setup["pins"]:
            dut.adc_data.value = 0
        Clock(dut.clk, self._period, "ps", impl="gpi").start(start_high=False)
        cocotb.start_soon(self._listen())

    async def serve(self, request: dict[str, Any]) -> dict[str, Any]:
        """Press the button, send bytes and play frames, as asked; return what came of it."""
        if request["press"]:
            self._button(True)
            await self._clocks(8)
            self._button(False)
        await self._clocks(2)
        converters = []
        if frames := request["play"]:
            parts = (
                self._adc(frames),
                self._dac(request["record"]),
                *map(self._pace, ("adc", "dac")),
            )
            converters = [cocotb.start_soon(part) for part in parts]
        if not self._lit():
            leds = self._dut.led_pass.value_change, self._dut.led_fail.value_change
            await First(*leds, self._clocks(self._setup["verdict_clocks"]))
        for byte in bytes.fromhex(request["send"]):
            for level in (0, *(byte >> bit & 1 for bit in range(8)), 1):
                self._dut.uart_rx.value = level
                await Timer(self._bit, "ps")
        count = -1
        while count < len(self._received) < _MOST_BYTES:
            count = len(self._received)
            await Timer(25 * self._bit + self._setup["thinking_clocks"] * self._period, "ps")
        reply: dict[str, Any] = {"received": self._received.hex(), "lit": self._lit()}
        self._received.clear()
        if converters:
            await First(converters[1].complete, self._clocks(request["audio_clocks"]))
            reply["audio"] = [task.result() if task.done() else None for task in converters[1:]]
            for task in converters:
                task.cancel()
        return reply

    def _clocks(self, count: int) -> Timer:
        return Timer(count * self._period, "ps")

    def _active_low(self, pin: str) -> int:
        return int(self._setup["pins"][pin]["active_low"])

    def _button(self, pressed: bool) -> None:
        self._dut.button.value = int(pressed) ^ self._active_low("button")

    def _lit(self) -> list[str]:
        leds = ("led_pass", "led_fail")
        return [led for led in leds if int(getattr(self._dut, led).value) ^ self._active_low(led)]

    async def _listen(self) -> None:
        line = self._dut.uart_tx
        await self._clocks(1)
        while True:
            await FallingEdge(line)
            await Timer(self._bit // 2, "ps")
            byte = 0
            for bit in range(9):
                await Timer(self._bit, "ps")
                byte |= int(line.value) << bit
            if byte >> 8:
                self._received.append(byte & 0xFF)

    async def _adc(self, frames: list[list[int]]) -> None:
        """Act as an I2S slave: a bit follows each fall of sclk, the first one late by one."""
        dut = self._dut
        await FallingEdge(dut.adc_lrck)
        await RisingEdge(dut.adc_sclk)
        for frame in frames:
            for word in frame:
                for bit in reversed(range(_SLOT)):
                    await FallingEdge(dut.adc_sclk)
                    dut.adc_data.value = word >> bit & 1

    async def _dac(self, count: int) -> list[list[int]]:
        """Return frames. A word ends with the first bit after lrck moves, and low means left."""
        dut = self._dut
        await FallingEdge(dut.dac_lrck)
        words: list[list[int]] = [[], []]
        word = side = 0
        while len(words[1]) < count:
            await RisingEdge(dut.dac_sclk)
            word = (word << 1 | int(dut.dac_data.value)) % 2**_SLOT
            if int(dut.dac_lrck.value) != side:
                words[side].append(word - (word >> _SLOT - 1 << _SLOT))
                side ^= 1
        return [list(frame) for frame in zip(*words, strict=True)]

    async def _pace(self, side: str) -> dict[str, float]:
        """Measure one frame: its length in clocks, and the pulses of its master clock."""
        lrck, mclk = (getattr(self._dut, f"{side}_{line}") for line in ("lrck", "mclk"))
        pulses = 0

        async def count() -> None:
            nonlocal pulses
            while True:
                await RisingEdge(mclk)
                pulses += 1

        await FallingEdge(lrck)
        start, counter = get_sim_time("ps"), cocotb.start_soon(count())
        await FallingEdge(lrck)
        counter.cancel()
        return {"clocks": (get_sim_time("ps") - start) / self._period, "pulses": pulses}


@cocotb.test()
async def serve(dut: Any) -> None:
    """Take the set-up, and then serve each request."""
    incoming = requests()
    desk = Desk(dut, next(incoming))
    reply(None)
    for request in incoming:
        reply(await desk.serve(request))
