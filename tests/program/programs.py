"""Runs the installed `aoo`: to its end, beside a test on the real clock, or in the rig's simulated time."""
import fcntl
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

import stage

LIBRARY = os.environ["AOO_LIBRARY"]
AOO = str(Path(LIBRARY) / "aoo")
PATIENCE_SECONDS = 20  # for what should take a moment

# The user's own would change what the program does.
for _name in ("AOO_KEY", "AOO_DEBUG", "AOO_GROUP_PASSWORD", "AOO_SERVER_PASSWORD", "AOO_USER_PASSWORD"):
    os.environ.pop(_name, None)


def command_of(words, launcher=()):
    return [str(word) for word in (*launcher, AOO, *words)]


def events_in(output, name=None):
    """The objects of --json, or those of one event. A last line that is unfinished is left out."""
    events = [json.loads(line) for line in output.split(b"\n")[:-1]]
    return [event for event in events if name in (None, event["event"])]


def aoo(*words, env=None, launcher=(), **more):
    """Runs it to its end on the real clock. Its output is text."""
    return subprocess.run(command_of(words, launcher), env={**os.environ, **(env or {})}, capture_output=True, text=True,
                          timeout=PATIENCE_SECONDS, **{"stdin": subprocess.DEVNULL, **more})


def wait_until(condition, describe=lambda: ""):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited in vain: {describe()}")
        time.sleep(0.02)
    return value


class Running:
    """`with Running("receive", ...) as program`, on the real clock. It is killed at the end, if need be."""

    def __init__(self, *words, env=None, launcher=(), stdin=subprocess.DEVNULL):
        self.files = [tempfile.NamedTemporaryFile(), tempfile.NamedTemporaryFile()]
        self.process = subprocess.Popen(command_of(words, launcher), env={**os.environ, **(env or {})}, stdin=stdin,
                                        stdout=self.files[0], stderr=self.files[1])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        for file in self.files:
            file.close()

    @property
    def out(self):
        return Path(self.files[0].name).read_bytes()

    @property
    def err(self):
        return Path(self.files[1].name).read_text(errors="replace")

    def events(self, name=None):
        return events_in(self.out, name)

    def wait_for(self, name, count=1):
        """Returns that event of --json, once it has come so often."""
        return wait_until(lambda: self.events(name)[count - 1:], lambda: f"for {name}: {self.out} {self.err}")[0]

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE_SECONDS)


@dataclass
class Program:
    """One `aoo` in simulated time. Seconds count as those of a Machine do."""
    words: list
    begin: float = 0
    signals: list = field(default_factory=list)  # (seconds, name), such as (3, "TERM")
    stalls: list = field(default_factory=list)  # (seconds, length): all its threads stand still
    env: dict = field(default_factory=dict)
    clock_ppm: float = 0  # its system clock's crystal, which also paces a file
    wall_offset: float = 0
    launcher: tuple = ()  # a command that runs its command
    status: int = None
    out: bytes = b""
    err: str = ""

    def events(self, name=None):
        return events_in(self.out, name)


def start_program(scene, program, number):
    base = scene.scratch / f"program{number}"
    clocks = dict(SIM_UPTIME=5000 + 313.7 * number, SIM_CLOCK_PPM=program.clock_ppm, SIM_WALL_OFFSET=program.wall_offset)
    script = f'sleep {stage.LEAD_SECONDS + program.begin}; exec "$@" >{base}.out 2>{base}.err'
    process = scene.spawn(["sh", "-c", script, "sh", *command_of(program.words, program.launcher)],
                          {**clocks, **program.env}, stdin=subprocess.DEVNULL)
    # Until a killed process is collected, the conductor takes it for one that is about to wake.
    threading.Thread(target=process.wait, daemon=True).start()
    for seconds, name in program.signals:
        scene.spawn(["sh", "-c", f"sleep {stage.LEAD_SECONDS + seconds}; kill -{name} {process.pid}"], {})
    for seconds, length in program.stalls:
        scene.spawn([sys.executable, "-S", Path(__file__).with_name("stall.py"), process.pid, stage.LEAD_SECONDS + seconds, length], {})
    return process


def simulate(programs, machines=(), paths=(), seconds=6.0):
    """As stage.run(), with programs beside the Pds. Fills in each program's status, out and err. One
    that is still running a second after `seconds` is killed, and its status stays None."""
    with tempfile.TemporaryDirectory() as scratch, (stage.own_folder() / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # all runs use the same CPU
        scene = stage.Stage(scratch, seconds)
        try:
            relays = [scene.start_path(path) for path in paths]
            pds = [scene.start_machine(machine, n) for n, machine in enumerate(machines)]
            processes = [start_program(scene, program, n) for n, program in enumerate(programs)]
            # Time stops when no main thread sleeps, as while the last program joins a thread.
            scene.spawn(["sleep", seconds + stage.LEAD_SECONDS + 1], {})
            conductor = scene.spawn([scene.tools / "conductor", seconds * 1.01 + stage.LEAD_SECONDS + 1, len(scene.processes)],
                                    {}, priority=stage.CONDUCTOR_PRIORITY, preload=False)
            for n, (machine, process) in enumerate(zip(machines, pds)):
                scene.collect(machine, n, process)
            conductor.wait(2 * seconds + 60)
            for path, relay in zip(paths, relays):
                path.stats = json.loads(relay.communicate(timeout=10)[0])
            for n, (program, process) in enumerate(zip(programs, processes)):
                try:
                    program.status = process.wait(1)
                except subprocess.TimeoutExpired:
                    pass
                program.out = (scene.scratch / f"program{n}.out").read_bytes()
                program.err = (scene.scratch / f"program{n}.err").read_text(errors="replace")
        finally:
            for process in scene.processes:
                process.kill()
                process.wait()
                process.stdout.close()
