"""Results on stdout, for people or for scripts."""

import argparse
import json
from collections.abc import Mapping


def show(args: argparse.Namespace, result: Mapping[str, object], text: str) -> None:
    """Print `result` under --json, else `text`."""
    print(json.dumps(result, indent=2) if args.json else text)
