"""The ULX3S, with each of its four FPGAs."""

from farrow_hw.boards.board import OPEN_FPGA_LOADER, Board, Programmer

BOARDS = [
    Board(
        name=f"ulx3s-{size}f",
        title=f"ULX3S {size}F",
        platform=f"amaranth_boards.ulx3s.ULX3S_{size}F_Platform",
        target="ecp5",
        capacity={"dsp": dsp, "bram": rams},
        pass_led=("led", 2),
        fail_led=("led", 0),
        button=("button_fire", 0),
        pmod=("gpio", 0),
        pmod_pins="3+ 2+ 1+ 0+ 3- 2- 1- 0-",
        pin_attributes={"IO_TYPE": "LVCMOS33"},
        programmer=Programmer(("openFPGALoader", "-b", "ulx3s"), OPEN_FPGA_LOADER),
    )
    for size, dsp, rams in ((12, 28, 32), (25, 28, 56), (45, 72, 108), (85, 156, 208))
]
