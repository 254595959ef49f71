import sys

from farrow_hw.cli import main

if __name__ == "__main__":
    sys.exit(main())
