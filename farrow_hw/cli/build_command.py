"""farrow-hw build: the main job."""

import argparse
from pathlib import Path

import farrow_hw
from farrow_hw.cli.output import show
from farrow_hw.cli.spec_options import add_spec_arguments, spec_from_arguments
from farrow_hw.cli.tool_options import add_simulation_arguments
from farrow_hw.lines import aligned
from farrow_hw.report.text import describe_build

EXAMPLES = """\
farrow-hw build --band 0.8 --error-db -60 -o out/vfd
farrow-hw build modem.toml -o out/modem
farrow-hw build modem.toml --target ice40 --max-dsp 0 --no-verify -o out/small
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="the folder to write (default: out/NAME)"
    )
    parser.add_argument("--no-verify", action="store_true", help="skip the simulation")
    parser.add_argument("--no-synth", action="store_true", help="skip the synthesis")
    add_simulation_arguments(parser)
    add_spec_arguments(parser)


def run(args: argparse.Namespace) -> None:
    spec = spec_from_arguments(args)
    built = farrow_hw.build(  # loaded only now, so that a bad spec is refused at once
        spec,
        args.output or Path("out", spec.name),
        verify=not args.no_verify,
        synth=not args.no_synth,
        simulator=args.sim,
        samples=args.samples,
    )
    wrote = aligned({"wrote": f"{built.verilog}, and the datasheet {built.path / 'report.html'}"})
    show(args, built.report, f"{describe_build(built.report)}\n{wrote}")
