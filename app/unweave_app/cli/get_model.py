"""Download a neural separator, for `unweave separate --first-guess NAME`."""

import argparse
import sys

from unweave import UnweaveError, separator
from unweave_app.cli.terminal import ExitStatus, printable, with_progress
from unweave_app.wording import download_notice

_SONG_S = 240


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=separator.shipped_cards())
    parser.add_argument("--yes", action="store_true", help="accept its terms without being asked")


def run(options: argparse.Namespace) -> ExitStatus:
    card = separator.shipped_cards()[options.name]
    print(download_notice(card, _SONG_S), file=sys.stderr)
    if not (options.yes or _agrees()):
        raise UnweaveError("nothing was downloaded; to accept these terms, answer yes or add --yes")
    path = with_progress(separator.download_separator(options.name, card), options.name)
    print(printable(f"{options.name} is installed in {path}"))
    return ExitStatus.DONE


def _agrees() -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    print("Download it? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
