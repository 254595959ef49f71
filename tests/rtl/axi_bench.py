"""A cocotb bench: a core between cocotbext-axi's own source and sink."""

import itertools
import logging
import os
import random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, Timer, with_timeout
from cocotb.utils import get_sim_time
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from farrow_hw import BuildFolder, make_model


def pauses(chance, seed):
    draw = random.Random(seed)
    return (draw.random() < chance for _ in itertools.count())


async def start(dut):
    Clock(dut.aclk, 10, "ns").start()
    ends = [
        kind(AxiStreamBus.from_prefix(dut, prefix), dut.aclk, dut.aresetn, False, byte_lanes=1)
        for kind, prefix in ((AxiStreamSource, "s_axis"), (AxiStreamSink, "m_axis"))
    ]
    logging.getLogger("cocotb").setLevel(logging.WARNING)
    dut.aresetn.value = 0
    await ClockCycles(dut.aclk, 3)
    dut.aresetn.value = 1
    await ClockCycles(dut.aclk, 2)
    return ends


@cocotb.test()
@cocotb.parametrize(idle=[0, 0.5], stall=[0, 0.7])
async def frames_pass_whole(dut, idle, stall):
    fixed = BuildFolder.open(os.environ["FARROW_HW_BUILD"]).fixed
    model, draw = make_model(fixed), np.random.default_rng(1)
    source, sink = await start(dut)
    source.set_pause_generator(pauses(idle, 1))
    sink.set_pause_generator(pauses(stall, 2))
    began, wanted = get_sim_time("ns"), []
    for length in (1, 2, 70, 1, 19):
        x, d = draw.integers(-2048, 2048, (length, 2)), draw.integers(0, 16, length)
        d *= fixed.hardware.core != "resampler"
        wanted.append([q % 2**16 << 16 | i % 2**16 for i, q in model.process(x, d).data.tolist()])
        words = [q % 2**16 << 16 | i % 2**16 for i, q in x.tolist()]
        await source.send(AxiStreamFrame(words, tuser=d.tolist()))
    for words in wanted:
        assert (await with_timeout(sink.recv(), 100, "us")).tdata == words
    if not idle and not stall:
        assert (get_sim_time("ns") - began) / 10 < sum(map(len, wanted)) + 30


@cocotb.test()
async def ready_is_registered(dut):
    await start(dut)
    draw, seen = random.Random(3), set()
    for _ in range(400):
        await FallingEdge(dut.aclk)
        before = (int(dut.s_axis_tready.value), int(dut.m_axis_tvalid.value))
        dut.s_axis_tvalid.value, dut.s_axis_tdata.value = draw.random() < 0.8, 0
        dut.s_axis_tlast.value, dut.m_axis_tready.value = 0, draw.random() < 0.3
        if hasattr(dut, "s_axis_tuser"):
            dut.s_axis_tuser.value = 0
        await Timer(1, "ns")
        assert (int(dut.s_axis_tready.value), int(dut.m_axis_tvalid.value)) == before
        seen.add(before[0])
    assert seen == {0, 1}
