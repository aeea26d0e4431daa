"""Released versions of the library, built from this repository's history, for any test to play against.

    for commit in RELEASES:
        pd.library = released_library(commit)

A build is kept in $BUILD/released/<commit>/."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CACHE = ROOT / os.environ.get("BUILD", "build") / "released"

# The commits whose builds people may have installed.
RELEASES = ["b70e151"]

# What says where the tools and Pd are. The rest of the calling make's settings are not for a release.
INHERITED_PATHS = ("PDLIBBUILDER_DIR", "PDDIR", "PDINCLUDEDIR")
INHERITED = ("PATH", "HOME", "TMPDIR", "CC", "PKG_CONFIG", "PKG_CONFIG_PATH")


def git(*arguments):
    return subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True)


def build(commit, target):
    """Without optimisation, which compiles fastest. In simulated time, slower code gives the same results."""
    environment = {name: os.environ[name] for name in INHERITED if name in os.environ}
    environment.update({name: str(ROOT / os.environ[name]) for name in INHERITED_PATHS if name in os.environ})
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        subprocess.run(["tar", "-x", "-C", scratch], input=git("archive", commit).stdout, check=True)
        made = subprocess.run(["make", "install", "CFLAGS=-O0", "PDLIBDIR=installed"], cwd=scratch, env=environment,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if made.returncode != 0:
            raise RuntimeError(f"release {commit} does not build:\n{made.stdout[-3000:]}")
        (Path(scratch) / "installed").rename(target)  # last, so that an interrupted build is not kept


def released_library(commit):
    """The installed `aoo~` folder of that commit. Skips the calling test if the history is missing."""
    target = CACHE / commit
    if not target.exists():
        if git("cat-file", "-e", f"{commit}^{{commit}}").returncode != 0:
            raise unittest.SkipTest(f"release {commit} cannot be built: this is no git clone with its full history")
        build(commit, target)
    return str(target / "aoo~")
