"""Compile C++ into a shared library at run time, and cache it."""

import ctypes
import functools
import hashlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from sweep.cache import cache_folder
from sweep.errors import InputError, RunError

# No fast-math: a result must not depend on how the compiler chose to reorder it.
_FLAGS = ("-std=c++17", "-O3", "-ffp-contract=fast", "-fno-math-errno", "-fno-exceptions")
_LIBRARY = ("-shared", "-fPIC", "-fvisibility=hidden")
_NATIVE = ("-march=native", "-mcpu=native")
_REMEDY = (
    "Install g++ or clang++, name one in the CXX environment variable, "
    "or run `pip install ziglang`."
)


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    # Its predefined macros, which name its version and every feature of this CPU that it uses.
    macros: str

    @property
    def version(self) -> str:
        line = next((line for line in self.macros.splitlines() if " __VERSION__ " in line), "")
        return line.partition("__VERSION__")[2].strip(' "')

    @property
    def vector_unit(self) -> str:
        names = {"AVX-512": "AVX512F", "AVX2": "AVX2", "AVX": "AVX", "SSE2": "SSE2"}
        return next((name for name, macro in names.items() if f"__{macro}__ " in self.macros), "")


def find_compiler() -> Compiler:
    return _find(os.environ.get("CXX", "").strip(), os.environ.get("PATH", ""))


@functools.cache
def _find(named: str, path: str) -> Compiler:
    candidates = [[name] for name in ("g++", "clang++", "c++") if shutil.which(name, path=path)]
    if importlib.util.find_spec("ziglang"):
        candidates.append([sys.executable, "-m", "ziglang", "c++", "-nostdlib++"])
    if named:
        candidates = [[named] if shutil.which(named) else shlex.split(named)]
    for candidate in candidates:
        # A target that the user names in CXX is left alone.
        own_target = any(word.startswith(("-march=", "-mcpu=")) for word in candidate)
        for target in [[]] if own_target else [[flag] for flag in _NATIVE]:
            command = (*candidate, *target)
            if macros := _macros(command):
                return Compiler(command, macros)
    cause = f"CXX={named} is not a working C++ compiler" if named else "no C++ compiler was found"
    raise InputError(f"The CPU engine compiles its kernels, but {cause}. {_REMEDY}")


def _macros(command: tuple[str, ...]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "empty.cpp").touch()
        try:
            done = _run([*command, "-std=c++17", "-dM", "-E", "empty.cpp"], folder)
        except OSError:
            return ""
    usable = done.returncode == 0 and "__GNUC__" in done.stdout
    return "\n".join(sorted(done.stdout.splitlines())) if usable else ""


def load_library(source: str, compiler: Compiler) -> ctypes.CDLL:
    command = [*compiler.command, *_FLAGS, *_LIBRARY]
    key = hashlib.sha256("\0".join([source, compiler.macros, *command]).encode()).hexdigest()
    library = cache_folder() / f"{key[:32]}{'.dll' if os.name == 'nt' else '.so'}"
    if not _is_whole(library):
        _compile(source, command, library)
    try:
        return ctypes.CDLL(str(library))
    except OSError as error:
        raise RunError(
            f"The compiled kernels cannot be loaded: {error}. "
            "Set HINGESWEEP_CACHE to a folder from which programs may run."
        ) from None


def _is_whole(library: Path) -> bool:
    """A library ends with its own digest. Loading one that a crash cut short kills the process."""
    data = library.read_bytes() if library.is_file() else b""
    return data[-32:] == hashlib.sha256(data[:-32]).digest() or (
        sys.platform == "darwin" and len(data) > 0
    )


def _compile(source: str, command: list[str], library: Path) -> None:
    with tempfile.TemporaryDirectory(dir=library.parent) as folder:
        Path(folder, "kernels.cpp").write_text(source, encoding="utf-8")
        done = _run([*command, "kernels.cpp", "-o", library.name], folder)
        if done.returncode != 0:
            cause = next((line for line in done.stderr.splitlines() if "error" in line), "")
            raise InputError(f"{command[0]} could not compile the kernels: {cause}. {_REMEDY}")
        built = Path(folder, library.name)
        if sys.platform != "darwin":  # There, a signature must be the last thing in the file.
            data = built.read_bytes()
            built.write_bytes(data + hashlib.sha256(data).digest())
        built.replace(library)  # Atomic, since other workers may be compiling the same.


def _run(command: list[str], folder: str) -> subprocess.CompletedProcess[str]:
    # Zig keeps a cache of its own in the home, and stops if it cannot write there.
    environment = {"ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"), **os.environ}
    return subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
    )
