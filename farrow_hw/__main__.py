import sys

from farrow_hw.cli import program

if __name__ == "__main__":
    sys.exit(program())
