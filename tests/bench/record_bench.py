"""The CPU time and the memory of `aoo record` with 16 stereo sources, on the real clock, over loopback.
TAKE_SECONDS in the environment sets the length of each take. Senders that the machine
starves break off their streams, which shows as absent."""
import os
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "program"))
import sounds  # noqa: E402
from programs import Running  # noqa: E402
from stage import free_ports  # noqa: E402

SOURCES, SECONDS = 16, float(os.environ.get("TAKE_SECONDS", 40))
SETTLING_SECONDS = 12  # until the buffers have filled


def usage(program):
    """Its CPU seconds, and the megabytes that it has in memory."""
    fields = Path(f"/proc/{program.process.pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf("SC_PAGESIZE") / 1e6


def measure(scratch, sent, *words):
    port, = free_ports(1)
    with ExitStack() as stack:
        take = stack.enter_context(tempfile.TemporaryDirectory(dir=scratch))
        recorder = stack.enter_context(Running("record", "--port", port, "--json", *words, take))
        recorder.wait_for("ready")
        for n in range(SOURCES):
            stack.enter_context(Running("send", "--file", sent, "--id", n, "--block", 64, f"127.0.0.1:{port}"))
        time.sleep(SETTLING_SECONDS)
        began, before = time.monotonic(), usage(recorder)
        time.sleep(SECONDS - SETTLING_SECONDS)
        seconds, after = time.monotonic() - began, usage(recorder)
        if recorder.stop() != 0 or len(recorder.events("file")) != SOURCES:
            sys.exit(f"the take has failed: {recorder.err}")
        gaps = [gap for file in recorder.events("file") for gap in file["gaps"]]
        lost, absent = (sum(gap["seconds"] for gap in gaps if gap["cause"] == cause) for cause in ("lost", "absent"))
        print(f"{' '.join(words) or 'resampled':10}{100 * (after[0] - before[0]) / seconds:12.1f}{before[1]:12.1f}"
              f"{after[1]:12.1f}{lost:10.3f}{absent:10.3f}", flush=True)


if __name__ == "__main__":
    print(f"{'':10}{'% of a core':>12}{f'MB at {SETTLING_SECONDS} s':>12}{f'at {SECONDS:.0f} s':>12}{'s lost':>10}{'s absent':>10}")
    with tempfile.TemporaryDirectory() as folder:
        file = sounds.write(Path(folder) / "sent.wav", sounds.random_samples(SECONDS + 10, bits=24), codec="pcm_f32le")
        measure(folder, file)
        measure(folder, file, "--exact")
