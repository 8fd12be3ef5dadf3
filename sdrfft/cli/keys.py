"""sdrfft keys, and the flags that take its files."""

import argparse

from .._errors import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="+", metavar="NAME", help="writes NAME.key, to hand out, and NAME.key_secret")


def execute(args: argparse.Namespace) -> int:
    from ..feed.curve import make_keys

    for name in args.names:
        public, secret = map(printable, make_keys(name))
        print(f"{public}: the public key, to hand out\n{secret}: the secret key, to keep")
    return 0


def add_subscriber_keys(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a feed that uses CURVE")
    group.add_argument("--key", metavar="FILE", help="this subscriber's .key_secret file")
    group.add_argument("--server-key", metavar="FILE", help="the publisher's .key file")
