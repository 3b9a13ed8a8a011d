"""Compiles the hot modules with mypyc. Where that cannot be done, the same source runs as it is.

EXCHANGE_MONITOR_PURE=1 skips compiling, as an editable install must.
"""

import os
import re
import shutil
import sys
import sysconfig
from pathlib import Path

from setuptools import setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

HOT = [
    "auction/*.py",
    "audit/**/*.py",
    "streams/kafka/records.py",
    "wire/decoder.py",
    "wire/feeds/*.py",
    "wire/glance.py",
    "wire/instructions.py",
    "wire/mapping/decoder.py",
    "wire/mapping/rules.py",
    "wire/native.py",
    "wire/outcomes.py",
    "wire/paper.py",
    "wire/parties.py",
    "wire/plain.py",
    "wire/record.py",
    "wire/times.py",
    "wire/values.py",
]
INTERPRETED = [
    # mypyc cannot compile the definition of a msgspec Struct.
    "auction/rules.py",
    "audit/findings.py",
    "audit/settings.py",
    "audit/totals.py",
    # Seldom run, and compiling takes time.
    "__init__.py",
    "audit/pressure.py",
    "audit/snapshot/chunks.py",
    "audit/snapshot/feed.py",
    "audit/snapshot/format_1.py",
    "audit/snapshot/rule_change.py",
    "audit/snapshot/tables.py",
    "audit/start.py",
]
UNOPTIMISED = """#if defined(__GNUC__) && !defined(__clang__)
__attribute__((optimize("O0")))
#endif
"""


class BuildOrFallBack(build_ext):
    def run(self):
        try:
            super().run()
        except (CCompilerError, ExecError, PlatformError, OSError) as error:
            print(f"not compiled, so it will be slower: {error}", file=sys.stderr)
            # The modules share one library: with any part missing, none may be installed.
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []


def spare_the_optimiser():
    """A fifth of the generated C is modules' bodies, which run once and are slow to optimise."""
    body = re.compile(r"^char CPyDef_\w+___top_level__\(void\) \{$", re.MULTILINE)
    for path in Path("build").rglob("__native_*.c"):
        text = "".join(line.lstrip(" ") for line in path.open(encoding="utf-8"))
        path.write_text(body.sub(lambda found: UNOPTIMISED + found[0], text), encoding="utf-8")


def extensions():
    if os.environ.get("EXCHANGE_MONITOR_PURE") or "editable_wheel" in sys.argv:
        return []
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "").split()[:1]
    if compiler and shutil.which(compiler[0]) is None:
        print(f"not compiled, so it will be slower: there is no {compiler[0]}", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    paths = [
        str(path)
        for pattern in HOT
        for path in sorted(Path("monitor").glob(pattern))
        if not any(path.match(name) for name in INTERPRETED)
    ]
    options = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports"]
    built = mypycify([*options, *paths], opt_level="2", debug_level="0", group_name="monitor.hot")
    spare_the_optimiser()
    if sys.platform == "linux":
        # Lets the compiled functions call each other directly, and be inlined.
        flags = ["-fno-semantic-interposition", "-fno-plt"]
        # Nobody reads the warnings of generated code, and looking for them takes time.
        flags += ["-Wno-all", "-w"]
        for extension in built:
            extension.extra_compile_args = [*extension.extra_compile_args, *flags]
    return built


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildOrFallBack})
