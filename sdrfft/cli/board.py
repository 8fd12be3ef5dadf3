"""sdrfft board list, install and check."""

import argparse
import sys
from typing import TYPE_CHECKING

from .._errors import SdrfftError, UsageError

if TYPE_CHECKING:
    from ..board.node import Board


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="{list,install,check}")
    actions.add_parser("list", help="find boards by their USB ID").set_defaults(action=_list)
    install = actions.add_parser("install", help="copy the firmware to a board, and leave its other files alone")
    install.add_argument("port", metavar="PORT", help="a serial port, such as /dev/ttyACM0 or COM3")
    install.set_defaults(action=_install)
    check = actions.add_parser("check", help="compare a board with the model, and measure its speed")
    check.add_argument("port", metavar="PORT", help="a serial port, or 'emulated'")
    check.add_argument("--frames", type=int, default=8, metavar="N", help="random frames for each plan (default: 8)")
    check.add_argument("--seed", type=int, default=0, metavar="N", help="of the random frames (default: 0)")
    check.set_defaults(action=_check)


def execute(args: argparse.Namespace) -> int:
    args.action(args)
    return 0


def _list(args: argparse.Namespace) -> None:
    from ..board.ports import USB_ID, find_boards

    boards = find_boards()
    for board in boards:
        print(f"{board.device}\t{board.serial_number or '-'}\t{board.product or board.description}")
    if not boards:
        print(
            "No board with USB ID {:04X}:{:04X} is plugged in. A new Pico needs MicroPython first, ".format(*USB_ID)
            + "and 'emulated' stands for a port with no board.",
            file=sys.stderr,
        )


def _install(args: argparse.Namespace) -> None:
    from ..board.install import install
    from ..board.node import Board

    install(args.port)
    with Board(args.port) as board:
        print(f"The firmware is installed, and runs on MicroPython {board.hello.micropython}.")
        _say_what_works(board)
    print(f"Next:  sdrfft board check {args.port}")


def _say_what_works(board: "Board") -> None:
    if 24 not in board.precisions:
        print(f"Note: {board.how_to_update()}")
    if not board.hello.is_rp2040 and not board.emulator:
        print(
            "This board does not report an RP2040, so it cannot be a source (pico://). "
            "It can be a node (--board) and run sdrfft_pico.fft, if the check passes."
        )


def _check(args: argparse.Namespace) -> None:
    from ..board.check import check, measure_speed
    from ..board.node import Board

    if not 0 <= args.frames <= 10_000 or args.seed < 0:
        raise UsageError("--frames must be from 0 to 10000, and --seed must not be negative")
    with Board(args.port) as board:
        hello, cases, mismatches = board.hello, 0, 0
        path = "Thumb fast path" if hello.fast_path else "viper only"
        print(f"{args.port}: MicroPython {hello.micropython}, {path}, up to {hello.max_points} points")
        _say_what_works(board)
        for outcome in check(board, args.frames, args.seed):
            verdict = f"{outcome.mismatches} DIFFER" if outcome.mismatches else "equal"
            print(f"  {outcome.name:<38}{outcome.cases:>6} cases  {verdict}", flush=True)
            cases, mismatches = cases + outcome.cases, mismatches + outcome.mismatches
        for precision in board.precisions:
            speed = measure_speed(board, precision)
            print(
                f"Speed at {precision} bits: {speed.points} points in {speed.microseconds} microseconds, "
                f"and {speed.samples_a_second:,.0f} samples a second over the link, with {board.retries} retries"
            )
        if board.emulator:
            print("That is this machine's speed, not a Pico's.")
    if mismatches:
        raise SdrfftError(
            f"{mismatches} of {cases} results differ from the model's, so do not use this board: "
            f"run  sdrfft board install {args.port},  and undo any overclocking"
        )
    print(f"All {cases} results equal the model's.")
