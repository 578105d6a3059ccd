"""`ctxtree verify`: checks this installation against reference values."""

import argparse
from dataclasses import asdict

from ctxtree._cli._output import Subparsers, add_json_option, print_json


def register(subparsers: Subparsers) -> None:
    summary = "check this installation against reference values"
    parser = subparsers.add_parser("verify", help=summary, description=summary)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help="run these groups (default: all)"
    )
    add_json_option(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ctxtree import verify

    report = verify.run(*args.groups, verbose=not args.json)
    if args.json:
        print_json({"passed": report.passed, "checks": [asdict(each) for each in report.results]})
    return 0 if report.passed else 1
