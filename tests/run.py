"""Runs the tests that make has built, each under a time limit, and counts their cases.

A test is a C program (<flavour>/tests/....run), a unittest file (.py), or a check of the rig
(rig/<name>). The last two need the installed library's folder in AOO_LIBRARY."""
import argparse
import contextlib
import functools
import glob
import os
import platform
import re
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Callable

FUZZ_RUNS, FUZZ_SECONDS = 100000, 4  # whichever ends first
ON_THE_REAL_CLOCK = {"test_rtp_programs.py", "test_server_program.py"}
MOSTLY_WAITING = {"test_devices.py"}  # on the real clock too, but any load will do
EMULATORS = {"aarch64": "qemu-aarch64", "arm64": "qemu-aarch64", "armhf": "qemu-arm", "windows": "wine"}


@dataclass
class Tally:
    passed: int = 0
    failed: int = 0
    skipped: int = 0

    def __add__(self, other):
        return Tally(self.passed + other.passed, self.failed + other.failed, self.skipped + other.skipped)

    def __str__(self):
        return f"{self.passed} passed, {self.failed} failed" + (f", {self.skipped} skipped" if self.skipped else "")


def cmocka_cases(output):
    def named(mark):
        return len(set(re.findall(rf"\[ +{mark} +\] (?!\d+ test)(.+)", output)))

    return Tally(output.count("[       OK ]"), named("FAILED"), named("SKIPPED"))


def unittest_cases(output):
    ending = re.search(r"^Ran (\d+) tests? in .*\n\n(?:OK|FAILED)(.*)", output, re.MULTILINE)
    if not ending:
        return Tally()
    counts = {name: int(count) for name, count in re.findall(r"(\w[\w ]*)=(\d+)", ending[2])}
    failed, skipped = counts.get("failures", 0) + counts.get("errors", 0), counts.get("skipped", 0)
    return Tally(max(0, int(ending[1]) - failed - skipped), failed, skipped)


@dataclass
class Test:
    name: str
    command: list
    cases: Callable = None  # counts them in the output; without it, the whole program is one case
    lane: str = "together"  # or "rig", one at a time beside those; or "quiet", with nothing else running
    figures: bool = False  # its output is worth reading even when it passes


@functools.cache
def without_aslr():
    """The sanitizers of gcc 12 can fail at start where the kernel randomises many address bits.
    Some containers forbid turning that off."""
    prefix = ["setarch", platform.machine(), "-R"]
    return prefix if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0 else []


def test_of(word):
    if word.endswith(".run"):
        flavour, source = re.fullmatch(r".*/(\w+)/(tests/.*)\.run", word).groups()
        name = f"{source}.c ({flavour})"
        if flavour in EMULATORS:
            return Test(name, [EMULATORS[flavour], word], None if source.startswith("tests/cross/") else cmocka_cases)
        if flavour == "fuzz":
            seeds = glob.glob(f"tests/fuzz/seeds/{os.path.basename(source).removesuffix('_fuzz')}/*")
            given = [f"-seed_inputs={','.join(sorted(seeds))}"] if seeds else []
            return Test(name, [*without_aslr(), word, "-seed=1", f"-runs={FUZZ_RUNS}",
                               f"-max_total_time={FUZZ_SECONDS}", f"-artifact_prefix={word}.", *given])
        return Test(name, [*without_aslr(), word], cmocka_cases)
    if word.endswith(".py"):
        folder, file = os.path.split(word)
        lane = "quiet" if file in ON_THE_REAL_CLOCK else "together" if file in MOSTLY_WAITING else "rig"
        return Test(word, [sys.executable, "-B", "-m", "unittest", "discover", "-v", "-s", folder, "-p", file],
                    unittest_cases, lane=lane)
    return Test(word, [sys.executable, "tests/rig/measure", os.environ["AOO_LIBRARY"], os.path.basename(word)],
                lane="rig", figures=True)


def execute(command, timeout):
    """Returns the output, and what went wrong if anything did. Leaves no process behind."""
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
        try:
            status = process.wait(timeout)
            trouble = status and (f"exit status {status}" if status > 0 else signal.strsignal(-status))
        except subprocess.TimeoutExpired:
            trouble = f"timed out after {timeout:g} s"
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        log.seek(0)
        return log.read(), trouble


def run(test, timeout, verbose):
    began = time.monotonic()
    output, trouble = execute(test.command, timeout)
    tally = test.cases(output) if test.cases else Tally(passed=int(not trouble))
    if not trouble and tally == Tally():
        trouble = "ran no test"
    if trouble:
        tally.failed = max(tally.failed, 1)
    verdict = "FAIL" if tally.failed else "ok"
    line = f"{verdict:4} {test.name:60} {time.monotonic() - began:5.1f} s  {trouble or ''}".rstrip()
    reasons_for_skipping = dict.fromkeys(re.findall(r" \.\.\. (skipped .*)", output))
    shown = output.splitlines() if tally.failed or verbose or test.figures else reasons_for_skipping
    print("".join(f"{text}\n" for text in [line, *(f"       {text}" for text in shown)]), end="", flush=True)
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timeout", type=float, required=True, help="seconds for each test")
    parser.add_argument("--verbose", action="store_true", help="show the output of tests that pass, too")
    parser.add_argument("--build", metavar="COMMAND", help="builds the C programs")
    parser.add_argument("--skip", action="append", default=[], metavar="WHY", help="report a skipped test")
    parser.add_argument("tests", nargs="*", type=test_of)
    args = parser.parse_args()
    if not args.tests and not args.skip:
        sys.exit("No test matches.")

    os.environ.setdefault("UBSAN_OPTIONS", "print_stacktrace=1")
    for why in args.skip:
        print(f"skip {why}")
    run_one = functools.partial(run, timeout=args.timeout, verbose=args.verbose)
    together, rig, quiet = ([t for t in args.tests if t.lane == lane] for lane in ("together", "rig", "quiet"))
    with ThreadPoolExecutor(1) as rig_pool, ThreadPoolExecutor(os.cpu_count()) as pool:
        rig_tallies = rig_pool.map(run_one, rig)
        if args.build and subprocess.run(args.build, shell=True, close_fds=False).returncode != 0:
            rig_pool.shutdown(cancel_futures=True)
            sys.exit("The tests could not be built.")
        tallies = [*pool.map(run_one, together), *rig_tallies]
    tallies += map(run_one, quiet)

    for test, tally in zip(together + rig + quiet, tallies):
        if tally.failed:
            print(f"failed: {test.name}")
    total = sum(tallies, Tally(skipped=len(args.skip)))
    print(total)
    return 1 if total.failed else 0


if __name__ == "__main__":
    sys.exit(main())
