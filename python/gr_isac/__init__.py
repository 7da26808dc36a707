# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts the `gr_isac` command. It imports nothing that a broken installation could lack."""

import os
import sys

from . import doctor, installation


def main() -> int:
    command, *rest = sys.argv[1:] or [""]
    if command in ("doctor", "exec") and {"-h", "--help"} & set(rest[:1]):
        print(doctor.__doc__ if command == "doctor" else _exec.__doc__)
        return 0
    if command == "doctor":
        return doctor.main()
    if command == "exec":
        return _exec(rest)
    # The matrix products are small, so BLAS threads would only spin beside the real work.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.update(installation.environment())  # for the processes that commands start
    try:
        from gnuradio.isac import cli
    except ImportError as error:
        print(f"gr_isac: error: {error}; `gr_isac doctor` says how to mend this", file=sys.stderr)
        return 1
    return int(cli.main())


def _exec(command: list[str]) -> int:
    """gr_isac exec COMMAND...: runs it so that Python and GRC see this installation."""
    try:
        if not command:
            raise OSError("name a command, such as gnuradio-companion")
        os.execvpe(command[0], command, os.environ | installation.environment())
    except OSError as error:
        print(f"gr_isac: error: cannot run {' '.join(command)!r}: {error}", file=sys.stderr)
        return 2
