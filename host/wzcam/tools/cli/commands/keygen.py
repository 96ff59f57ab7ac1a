"""`wzcam keygen`"""

import argparse

from wzcam.errors import printable
from wzcam.transport.link.keys import create_key_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="F", help="the key file to make; it must not exist")


def run(args: argparse.Namespace) -> int:
    create_key_file(args.file)
    name = printable(args.file)
    print(f"wrote a new key to {name}; give it to both ends with --key-file or --privacy-key")
    return 0
