"""The CPU time of `aoo` beside zita-njbridge and JackTrip, in percent of a core, under one JACK server.

Each pair carries 24-bit audio both ways, since JackTrip always does. All three run at the same time, so
that they meet the same load, on the loopback of a network namespace.
BENCH_SECONDS and BENCH_PERIOD may be set."""
import contextlib
import ctypes
import fcntl
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
sys.path += [str(TESTS / "pd"), str(TESTS / "program")]
import lan  # noqa: E402
from programs import AOO, events_in, wait_until  # noqa: E402
from sound_servers import Jack  # noqa: E402
from stage import own_folder  # noqa: E402

SECONDS, SETTLING_SECONDS = float(os.environ.get("BENCH_SECONDS", 20)), 2
HERE = "127.0.0.1"
JACK_NO_START_SERVER = 1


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


@contextlib.contextmanager
def patch_bay():
    """Gives a function that connects two ports. jack_connect would start a client for each."""
    library = ctypes.CDLL("libjack.so.0")
    library.jack_client_open.restype = ctypes.c_void_p
    ignore = ctypes.CFUNCTYPE(None, ctypes.c_char_p)(lambda text: None)
    library.jack_set_error_function(ignore)
    client = ctypes.c_void_p(library.jack_client_open(b"patch-bay", JACK_NO_START_SERVER, None))
    if not client:
        raise RuntimeError("the JACK server does not answer")
    try:
        yield lambda source, sink: library.jack_connect(client, source.encode(), sink.encode()) == 0
    finally:
        library.jack_client_close(client)


def check_heard(jack, host, ports):
    """By a stream from those ports to nobody, whose meters tell."""
    output = jack.run(*host.launcher, AOO, "send", "--jack", "--channels", str(len(ports)), "--connect", f"^({'|'.join(ports)})$",
                      "--seconds", "1.5", "--json", f"{HERE}:9999").stdout
    peaks = events_in(output.encode(), "level")[-1]["peak_db"]
    if None in peaks:
        raise RuntimeError(f"not all of {ports} have sound: {peaks}")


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
        with patch_bay() as connect:
            for port in (f"{inlet}{channel}" for inlet, _ in ways for channel in range(1, channels + 1)):
                wait_until(lambda: connect("tone:output1", port), lambda: port)
        time.sleep(SETTLING_SECONDS)

        before, began = {name: cpu_seconds(processes) for name, processes in running.items()}, time.monotonic()
        time.sleep(SECONDS)
        percent = {name: 100 * (cpu_seconds(processes) - before[name]) / (time.monotonic() - began) for name, processes in running.items()}
        check_heard(jack, host, [f"{outlet}{channels}" for _, outlet in ways])
        return percent


def main():
    if lan.obstacle():
        print(f"skipped: needs a network namespace: {lan.obstacle()}")
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(lan.Host()) as host, (own_folder() / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # the rig's runs would take a core from JACK
        jack = Jack(folder)
        os.environ.update(jack.env)
        jack.period = int(os.environ.get("BENCH_PERIOD", 256))
        with jack:
            for channels in 2, 32:
                xruns = jack.xruns()
                percent = measure(jack, host, channels)
                print(f"{channels:2} channels both ways, period {jack.period}: " + ", ".join(f"{name} {value:.2f} %" for name, value in percent.items())
                      + f"; {jack.xruns() - xruns} xruns", flush=True)


main()
