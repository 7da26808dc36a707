# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_isac doctor: checks the installation, and prints the fix for each fault."""

import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from .installation import BLOCK_FILE, SITE, blocks_folder
from .packages import in_conda, install_command

_GRC_FOLDERS = """
from inspect import signature
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
taken = {name: known[name] for name in signature(Config).parameters if name in known}
print(*Config(**taken).block_paths, sep="\\n")
"""
_OPTIONAL = {
    "torch": "the paper's two losses",
    "sigmf": "writing SigMF collections",
    "distributed": "Dask clusters",
    "pyqtgraph": "the live display",
    "h5py": "MATLAB v7.3 and HDF5 files",
}


class Finding(NamedTuple):
    verdict: str  # ok, FAIL, or absent for what is optional
    subject: str
    detail: str
    fix: str = ""


def _run_python(code: str, python: str = sys.executable, own: bool = True) -> tuple[bool, str]:
    """Runs `code` in a process of its own, since a faulty import can crash.

    With `own`, this copy of gr-isac is on the path. Returns whether the code succeeded, and its
    output or else the last line of its error.
    """
    path = f"import sys; sys.path[:1] = {[str(SITE)] if own else []!r}\n"
    done = subprocess.run(
        [python, "-c", path + code], capture_output=True, text=True, errors="replace", check=False
    )
    if done.returncode == 0:
        return True, done.stdout.strip()
    return False, (done.stderr.strip().splitlines() or [f"it crashed ({done.returncode})"])[-1]


def _gnuradio_python() -> str | None:
    """The interpreter that GNU Radio's own programs run."""
    if (grcc := shutil.which("grcc")) is None:
        return None
    with open(grcc, "rb") as script:
        words = script.readline(256).decode(errors="replace").removeprefix("#!").split()
    return shutil.which(words[-1] if words and words[0].endswith("/env") else (words or [""])[0])


def _numpy(python: str | None) -> Finding:
    """Fails if the NumPy in use has another major version than GNU Radio's `python` has."""
    code = "import numpy; print(numpy.__version__, numpy.__path__[0])"
    works, found = _run_python(code)
    if not works:
        return Finding("FAIL", "NumPy", found, install_command("numpy", again=True))
    version, _, folder = found.partition(" ")
    isolated = subprocess.run(
        [python or sys.executable, "-I", "-c", code], capture_output=True, text=True, check=False
    )
    own = (isolated.stdout or found).split()[0]
    if version.split(".")[0] == own.split(".")[0]:
        return Finding("ok", "NumPy", version)
    return Finding(
        "FAIL",
        "NumPy",
        f"{version} in {folder} hides the {own} that GNU Radio was built for",
        f"{shlex.quote(sys.executable)} -m pip uninstall numpy   (or take {Path(folder).parent} "
        "off PYTHONPATH)",
    )


def _gnuradio(python: str | None) -> Finding:
    works, found = _run_python("from gnuradio import gr; print(gr.version())")
    if works:
        wrong = not found.lstrip("v").startswith("3.10")
        return Finding(
            "FAIL" if wrong else "ok", "GNU Radio", found, "install GNU Radio 3.10" if wrong else ""
        )
    if python is None:
        return Finding("FAIL", "GNU Radio", found, install_command("gnuradio"))
    _, shadow = _run_python("import gnuradio; print(gnuradio.__file__)")
    if shadow.endswith("__init__.py") and not Path(shadow).with_name("gr").exists():
        return Finding("FAIL", "GNU Radio", f"{shadow} hides it", f"rm {shlex.quote(shadow)}")
    return Finding(
        "FAIL",
        "GNU Radio",
        f"{found}: this interpreter does not see it, and {python} does",
        f"{python} -m venv --system-site-packages VENV, and install gr-isac into that",
    )


def _bindings() -> Finding:
    works, found = _run_python(
        "from gnuradio import isac; print(isac.__version__, isac.kernel.vector_targets()[0])"
    )
    if works:
        version, target = found.split()
        return Finding("ok", "bindings", f"gr-isac {version}, vector target {target}")
    fix = "install gr-isac again with this interpreter"
    if "unknown base type" in found:
        found += " (they were built with another pybind11 than GNU Radio)"
        folder = f"{sys.base_prefix}/{'share' if in_conda() else 'lib'}/cmake/pybind11"
        fix = f"{install_command('pybind11')}, and build again with -Dpybind11_DIR={folder}"
    elif "No module named 'tqdm'" in found:
        fix = install_command("tqdm")
    elif "cannot open shared object" in found and not in_conda():
        fix = "sudo ldconfig, or install gr-isac again if that library is gone"
    return Finding("FAIL", "bindings", found, fix)


def _companion(python: str) -> Iterator[Finding]:
    start = "start GRC with `gr_isac exec gnuradio-companion`, or"
    if _run_python(
        "import gnuradio, importlib.util as u; assert u.find_spec('gnuradio.isac')",
        python,
        own=False,
    )[0]:
        yield Finding("ok", "GRC's Python", f"{python} finds the module")
    else:
        fix = f'{start}: export PYTHONPATH={shlex.quote(str(SITE))}:"$PYTHONPATH"'
        yield Finding("FAIL", "GRC's Python", f"{python} cannot find the module gnuradio.isac", fix)

    works, found = _run_python(_GRC_FOLDERS, python, own=False)
    if not works:
        yield Finding("FAIL", "GRC", found, install_command("gnuradio", again=True))
    elif seen := [folder for folder in found.splitlines() if Path(folder, BLOCK_FILE).exists()]:
        yield Finding("ok", "GRC's blocks", seen[0])
    elif folder := blocks_folder():
        fix = f"{start}: export GRC_BLOCKS_PATH={shlex.quote(str(folder))}"
        yield Finding("FAIL", "GRC's blocks", f"GRC does not look in {folder}", fix)
    else:
        yield Finding(
            "FAIL", "GRC's blocks", f"{BLOCK_FILE} is not installed", "install gr-isac again"
        )


def _optional() -> Iterator[Finding]:
    for name, purpose in _OPTIONAL.items():
        fix = "" if find_spec(name) else install_command(name)
        yield Finding("absent" if fix else "ok", name, f"optional, for {purpose}", fix)


def _soapy() -> Finding:
    """It loads no driver, and so looks for no radio."""
    works, _ = _run_python("from gnuradio.isac import soapy_python")
    fix = "" if works else f"{install_command('SoapySDR')}, and build gr-isac again"
    return Finding("ok" if works else "absent", "SoapySDR", "optional, for real radios", fix)


def findings() -> Iterator[Finding]:
    """The checks in order, up to a fault on which the later ones depend."""
    python = _gnuradio_python()
    yield Finding("ok", "interpreter", f"{sys.executable}, Python {sys.version.split()[0]}")
    numpy = _numpy(python)
    # Each depends on those before it, and would only repeat their fault.
    if "hides" in numpy.detail:
        yield numpy
        return
    for finding in (_gnuradio(python), numpy, _bindings()):
        yield finding
        if finding.verdict == "FAIL":
            return
    if python is None:
        yield Finding("FAIL", "GRC", "grcc is not on PATH", install_command("gnuradio"))
    else:
        yield from _companion(python)
    yield from _optional()
    yield _soapy()


def main() -> int:
    failed = False
    for verdict, subject, detail, fix in findings():
        print(
            f"{verdict:<7}{subject + ':':<15}{detail}"
            + (f"\n{'':<7}{'fix:':<15}{fix}" if fix else ""),
            flush=True,
        )
        failed |= verdict == "FAIL"
    return int(failed)
