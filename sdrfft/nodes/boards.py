"""Opens a block's boards, and gives each its partial DFT."""

from contextlib import ExitStack

from .._errors import UsageError, warn
from ..transform.job import Job
from ..transform.plan import root_of
from .board_thread import BoardThread
from .scheduler import NodeOptions, Notify


def check_boards(job: Job, options: NodeOptions) -> None:
    ratio, count = len(root_of(job.plan).children), len(options.boards)
    if count and not ratio:
        raise UsageError(
            f"a board computes one partial DFT of each frame, and this plan of size {job.plan.size} has no split: "
            "give it one, such as 4, or leave the board out"
        )
    if count and not options.board_verify:
        if options.schedule == "frames":
            raise UsageError("a board computes partial DFTs, not whole frames: use the schedule 'partials'")
        if count > ratio:
            raise UsageError(f"{count} boards need a partial DFT each, and a frame has {ratio}: raise the split")


def open_boards(job: Job, options: NodeOptions, notify: Notify, stack: ExitStack) -> list[BoardThread]:
    """Those that have the job's precision. `stack` closes them."""
    from ..board.node import Board

    precision, threads = job.precisions[0], []
    children = root_of(job.at(precision).plan).children
    meanwhile = "verifies nothing" if options.board_verify else "another node does its work"
    for index, port in enumerate(options.boards):
        j = index % len(children)
        with ExitStack() as unused:
            board = Board(port, f"board{index}")
            unused.callback(board.close)
            if precision not in board.precisions:
                warn(f"{board.how_to_update()}. Until then this machine does its work, unless you give --precision 16")
                continue
            board.configure(children[j])
            threads.append(BoardThread(board, j, children[j], notify, meanwhile))
            unused.pop_all()
        stack.callback(threads[-1].close)
    return threads
