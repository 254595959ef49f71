"""A serial port: eight data bits, no parity, one stop bit."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out


class Receiver(wiring.Component):
    """Offers each byte for one clock. A byte with no stop bit is dropped."""

    def __init__(self, clocks_per_bit: int) -> None:
        self._period = clocks_per_bit
        super().__init__({"line": In(1), "byte": Out(8), "valid": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        """Sample each bit in its middle."""
        m = Module()
        line, before = Signal(), Signal(init=1)
        m.submodules.synchronizer = FFSynchronizer(self.line, line, init=1)
        timer, remaining = Signal(range(self._period)), Signal(range(11))
        m.d.sync += [before.eq(line), self.valid.eq(0), timer.eq(timer - 1)]
        with m.If(remaining == 0):
            m.d.sync += timer.eq(self._period // 2 - 1)
            with m.If(before & ~line):
                m.d.sync += remaining.eq(10)
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self._period - 1), remaining.eq(remaining - 1)]
            with m.If(remaining == 1):
                m.d.sync += self.valid.eq(line)
            with m.Elif((remaining == 10) & line):  # a glitch, and no start bit
                m.d.sync += remaining.eq(0)
            with m.Else():
                m.d.sync += self.byte.eq(Cat(self.byte[1:], line))
        return m


class Transmitter(wiring.Component):
    """Sends a stream of bytes."""

    def __init__(self, clocks_per_bit: int) -> None:
        self._period = clocks_per_bit
        super().__init__({"line": Out(1, init=1), "bytes": In(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        """Shift the bits out."""
        m = Module()
        timer, pending = Signal(range(self._period)), Signal(9)
        with m.If(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Elif(pending.any()):  # the stop bit is the last one that is set
            m.d.sync += [Cat(self.line, pending).eq(pending), timer.eq(self._period - 1)]
        with m.Else():
            m.d.comb += self.bytes.ready.eq(1)
            with m.If(self.bytes.valid):
                m.d.sync += [self.line.eq(0), timer.eq(self._period - 1)]
                m.d.sync += pending.eq(Cat(self.bytes.payload, 1))
        return m
