# SPDX-License-Identifier: GPL-3.0-or-later
"""The `gr_isac` command. Each module here is one of its commands."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

from ..blocks.failure import FlowgraphError
from ..files import STANDARD_OUTPUT, printable
from ..native import InputError, version
from . import bench, calibrate, demo, detect, evaluate, inspect, live, plan, simulate, track
from .parser import Parser

# These two must work when this package cannot be imported, so the launcher runs them.
_LAUNCHER_COMMANDS = {
    "doctor": "checks the installation, and says how to mend it",
    "exec": "runs a command, such as gnuradio-companion, so that it sees this installation",
}


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="gr_isac", description="Blind array calibration and target detection.")
    parser.add_argument("--version", action="version", version=f"gr-isac {version}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in (demo, track, live, plan, simulate, calibrate, detect, inspect, evaluate, bench):
        summary = (module.__doc__ or "").splitlines()[0]
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=summary[:1].lower() + summary[1:-1], description=module.__doc__
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    for name, summary in _LAUNCHER_COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 2 bad input or usage, 1 anything else."""
    try:
        parsed = _parser().parse_args(arguments)
        # What a command prints must not mix with a file that goes to standard output.
        piped = STANDARD_OUTPUT in map(vars(parsed).get, ("output", "report", "save_calibration"))
        with redirect_stdout(sys.stderr if piped else sys.stdout):
            parsed.run(parsed)
    except InputError as error:
        return _fail(str(error), 2)
    except (OSError, FlowgraphError) as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except KeyboardInterrupt as error:
        return _fail(str(error) or "interrupted", 1)
    return 0


def _fail(message: str, status: int) -> int:
    print(f"gr_isac: error: {printable(message)}", file=sys.stderr)
    return status
