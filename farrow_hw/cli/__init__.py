"""The command line: parse, call the library, print."""

import argparse
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version

from farrow_hw.errors import FarrowError

# Each command is a module here with EXAMPLES, add_arguments(parser) and run(args). Only the
# chosen one is imported, which keeps --help and refusals quick.
_COMMANDS = {
    "init": "write a commented spec for a job",
    "build": "design, quantize, emit Verilog, verify and synthesize",
    "design": "make the floating-point design only",
    "sweep": "show cost against delay, error or band",
    "verify": "simulate a built core's Verilog against its model",
    "synth": "synthesize a built core, and place and route it",
    "run": "pass a signal through a built core",
    "import": "read coefficients from another tool",
    "export": "write coefficients for another tool",
    "board": "build a bitstream with a self-test for a board",
    "host": "check a programmed board over its serial port",
}

_EXAMPLES = """\
farrow-hw build --band 0.8 --error-db -60 -o out/vfd
farrow-hw init timing-recovery -o modem.toml
farrow-hw build modem.toml -o out/modem
farrow-hw COMMAND --help
"""


def _epilog(examples: str) -> str:
    return "examples:\n" + "".join(f"  {line}\n" for line in examples.splitlines())


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    style = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="farrow-hw",
        description="Variable fractional-delay filters for FPGAs: from a spec to verified Verilog.",
        epilog=_epilog(_EXAMPLES),
        formatter_class=style,
    )
    parser.add_argument("--version", action="version", version=f"farrow-hw {version('farrow-hw')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, formatter_class=style, allow_abbrev=False
        )
        if name == chosen:
            module = importlib.import_module(f"{__name__}.{name}_command")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print the result as JSON")
            command.add_argument("-q", "--quiet", action="store_true", help="show no progress")
            command.epilog = _epilog(module.EXAMPLES)
            command.set_defaults(run=module.run)
    return parser


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def program() -> int:
    """Run as a process of its own, in which a `kill` also stops our tools and cleans up."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return main()


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    args = _parser(words[0]).parse_args(words)
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    logger = logging.getLogger("farrow_hw")
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if args.quiet else logging.INFO)
    try:
        args.run(args)
        sys.stdout.flush()
    except FarrowError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    finally:
        logger.removeHandler(handler)
    return 0
