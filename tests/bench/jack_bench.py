"""The CPU time of `aoo` beside zita-njbridge and JackTrip, in percent of a core, under one JACK server.

Each pair carries 24-bit audio both ways, since JackTrip always does. All three run at the same time, so
that they meet the same load, on the loopback of a network namespace.
BENCH_SECONDS and BENCH_PERIOD may be set."""
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
sys.path += [str(TESTS / "pd"), str(TESTS / "program")]
import lan  # noqa: E402
from programs import AOO, wait_until  # noqa: E402
from sound_servers import Jack  # noqa: E402

SECONDS, SETTLING_SECONDS = float(os.environ.get("BENCH_SECONDS", 20)), 4
HERE = "127.0.0.1"


def aoo_pair(channels):
    """The commands, and for each direction the first port that feeds it and the first that it feeds."""
    commands = []
    for end, port in ("a", 9000), ("b", 9001):
        common = ["--jack", "--channels", channels, "--jack-name"]
        commands += [[AOO, "receive", *common, f"aoo-out-{end}", "--port", port],
                     [AOO, "send", *common, f"aoo-in-{end}", "--format", "pcm24", f"{HERE}:{port}"]]
    return commands, [(f"aoo-in-{end}:in_", f"aoo-out-{end}:out_") for end in "ab"]


def zita_pair(channels):
    commands = []
    for end, port in ("a", 9010), ("b", 9011):
        commands += [["zita-n2j", "--jname", f"zita-out-{end}", "--chan", f"1-{channels}", HERE, port],
                     ["zita-j2n", "--jname", f"zita-in-{end}", "--chan", channels, "--24bit", HERE, port]]
    return commands, [(f"zita-in-{end}:in_", f"zita-out-{end}:out_") for end in "ab"]


def jacktrip_pair(channels):
    common = ["-n", channels, "-b", 24, "-z", "--nojackportsconnect"]
    return ([["jacktrip", "-s", *common, "-J", "trip-a", "-B", 9020], ["jacktrip", "-c", HERE, *common, "-J", "trip-b", "-B", 9021, "-P", 9020]],
            [("trip-a:send_", "trip-b:receive_"), ("trip-b:send_", "trip-a:receive_")])


PAIRS = {"aoo": aoo_pair, "zita-njbridge": zita_pair, "JackTrip": jacktrip_pair}


def cpu_seconds(processes):
    return sum(int(task.read_text().split()[0]) for process in processes
               for task in Path(f"/proc/{process.pid}/task").glob("*/schedstat")) / 1e9


def is_heard(jack, host, port):
    """By a stream from that port to nobody, whose meter tells."""
    levels = jack.run(*host.launcher, AOO, "send", "--jack", "--channels", "1", "--connect", f"^{port}$", "--seconds", "1.2", "--json",
                      f"{HERE}:9999").stdout
    return '"peak_db":[-' in levels


def measure(jack, host, channels):
    with contextlib.ExitStack() as stack:
        def start(command):
            process = subprocess.Popen([*host.launcher, *map(str, command)], env={**os.environ, **jack.env},
                                       stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.terminate)
            return process

        start(["jack_simple_client", "tone"])
        running, ways = {}, []
        for name, pair in PAIRS.items():
            commands, its_ways = pair(channels)
            running[name], ways = [start(command) for command in commands], ways + its_ways
        for inlet, _ in ways:
            for channel in range(1, channels + 1):
                wait_until(lambda port=f"{inlet}{channel}": jack.run("jack_connect", "tone:output1", port).returncode == 0, lambda: inlet)
        time.sleep(SETTLING_SECONDS)

        before, began = {name: cpu_seconds(processes) for name, processes in running.items()}, time.monotonic()
        time.sleep(SECONDS)
        percent = {name: 100 * (cpu_seconds(processes) - before[name]) / (time.monotonic() - began) for name, processes in running.items()}
        if silent := [outlet for _, outlet in ways if not is_heard(jack, host, f"{outlet}{channels}")]:
            raise RuntimeError(f"nothing was heard at {silent}")
        return percent


def main():
    if lan.obstacle():
        print(f"skipped: needs a network namespace: {lan.obstacle()}")
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(lan.Host()) as host:
        jack = Jack(folder)
        jack.period = int(os.environ.get("BENCH_PERIOD", 256))
        with jack:
            for channels in 2, 32:
                percent = measure(jack, host, channels)
                print(f"{channels:2} channels both ways, period {jack.period}: " + ", ".join(f"{name} {value:.2f} %" for name, value in percent.items()), flush=True)


main()
