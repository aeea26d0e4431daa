"""Runs real Pd processes on virtual sound cards, joined by impaired loopback paths."""
import fcntl
import hashlib
import json
import os
import socket
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
LEAD_SECONDS = 0.8  # for every Pd to load before the cards start
REAL_TIME = os.environ.get("RIG_REAL_TIME") == "1"
PRIVILEGED = subprocess.run(["chrt", "-r", "10", "true"], capture_output=True).returncode == 0
PLAYER_PRIORITY = ["-r", 10] if PRIVILEGED else ["-o", 0]
CONDUCTOR_PRIORITY = ["-r", 1] if PRIVILEGED else ["-i", 0]


@dataclass
class Box:
    """One object in a patch: `ins` inlets fed from adc~, `outs` outlets summed into dac~."""
    text: str
    ins: int = 0
    outs: int = 0
    first_channel: int = 0
    messages: list = field(default_factory=list)  # (seconds, text)


@dataclass
class Machine:
    """One Pd process and its sound card. `signal` (frames x channels) loops on its inputs."""
    library: str
    boxes: list
    signal: np.ndarray = None
    rate: int = 48000
    ppm: float = 0  # the sound card's crystal
    ppm_step: tuple = (0, 0)  # at this second the crystal changes by this much; time_of knows nothing of it
    period: int = 64
    jitter_ms: float = 0.2  # how late a period's callback may come
    clock_ppm: float = 0  # the system clock's crystal
    wall_offset: float = 0  # seconds by which the wall clock is wrong
    wall_step: tuple = (0, 0)  # at this second the wall clock jumps by this many seconds
    begin: float = 0
    seconds: float = None
    xrun: tuple = (0, 0)  # at this second the card loses this many ms
    patch: str = None  # the text of a patch, in place of one made from `boxes`
    outs: int = 0  # channels to record, if more than `boxes` use
    flags: list = None  # for Pd, in place of those that load the library
    launcher: tuple = ()  # a command that runs Pd's command, such as nsenter
    recording: np.ndarray = None
    stats: dict = None
    log: str = ""

    def time_of(self, frame):
        return self.begin + frame / (self.rate * (1 + self.ppm / 1e6))

    def frame_at(self, seconds):
        return (seconds - self.begin) * self.rate * (1 + self.ppm / 1e6)


@dataclass
class NetPath:
    listen: int
    target: int
    delay_ms: float = 0
    jitter_ms: float = 0
    loss: float = 0
    burst: float = 1
    kbits: float = 0
    seed: int = 1
    change_at: float = 0  # from this second on: first an outage, then a longer route for good
    outage_seconds: float = 0
    extra_delay_ms: float = 0
    growth_ms: float = 0  # from then on too, a queue towards the target grows by this much
    growth_seconds: float = 1
    queue_ms: float = 20  # what waits for a narrow link; a home router holds far more
    mtu: int = 9000  # larger packets vanish, as in a tunnel that drops fragments
    stalls: str = ""  # a file of lines "second ms": from then, for so long, the link holds all it is given
    stats: dict = None


def free_ports(count):
    sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(count)]
    for s in sockets:
        s.bind(("127.0.0.1", 0))
    ports = [s.getsockname()[1] for s in sockets]
    for s in sockets:
        s.close()
    return ports


def patch_text(boxes):
    lines, cords = [], []

    def add(kind, text):
        lines.append(f"#X {kind} 10 {10 + 25 * len(lines)} {text};")
        return len(lines) - 1

    loadbang, dsp_delay = add("obj", "loadbang"), add("obj", "delay 0")
    cords += [(loadbang, 0, dsp_delay, 0), (dsp_delay, 0, add("msg", r"\; pd dsp 1"), 0)]
    for box in boxes:
        index = add("obj", box.text)
        for c in range(box.ins):
            cords.append((add("obj", f"adc~ {box.first_channel + c + 1}"), 0, index, c))
        for c in range(box.outs):
            cords.append((index, c, add("obj", f"dac~ {box.first_channel + c + 1}"), 0))
        cords.append((index, box.outs, add("obj", "print event"), 0))
        for at, text in box.messages:
            delay, message = add("obj", f"delay {1000 * at}"), add("msg", text.replace(",", r" \,").replace(";", r"\;"))
            cords += [(loadbang, 0, delay, 0), (delay, 0, message, 0), (message, 0, index, 0)]
    return "\n".join(["#N canvas 0 0 600 400 12;", *lines, *("#X connect %d %d %d %d;" % c for c in cords)]) + "\n"


def own_folder():
    """This user's lock and compiled tools. What is in it gets run, so it must be nobody else's."""
    folder = Path(tempfile.gettempdir()) / f"aoo-rig-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise RuntimeError(f"{folder} belongs to another user")
    return folder


def built_tools():
    """Named after their sources, so that checkouts of different versions do not mix."""
    sources = b"".join(path.read_bytes() for path in sorted(HERE.glob("*.[ch]")))
    folder = own_folder() / f"tools-{hashlib.sha256(sources).hexdigest()[:12]}"
    folder.mkdir(exist_ok=True)
    shared = ["-shared", "-fPIC"]
    for source, name, flags in (("soundcard.c", "soundcard.pd_linux", [*shared, "-I/usr/include/pd"]),
                                ("simtime.c", "simtime.so", shared), ("netpath.c", "netpath", []),
                                ("conductor.c", "conductor", [])):
        target, unfinished = folder / name, folder / f"{name}.{os.getpid()}"
        if not target.exists():
            subprocess.run(["cc", "-O2", "-Wall", *flags, HERE / source, "-o", unfinished, "-lm"], check=True)
            unfinished.replace(target)
    return folder


def load_flags(library):
    """`library` is an installed folder; a one-binary library in it is loaded with -lib."""
    flags = ["-path", library]
    for name in ("aoo~", "aoo"):
        if any(p.suffix in (".pd_linux", ".so", ".l_amd64") for p in Path(library).glob(f"{name}.*")):
            return flags + ["-lib", name]
    return flags


class Stage:
    """The processes of one run, and the time they live in."""

    def __init__(self, scratch, seconds):
        self.scratch, self.seconds, self.tools, self.processes = Path(scratch), seconds, built_tools(), []
        self.world = self.scratch / "world"
        self.world.write_bytes(bytes(1 << 17))
        self.uptime = time.monotonic()

    def spawn(self, command, settings, priority=PLAYER_PRIORITY, preload=True, **streams):
        environment = {**os.environ, "SIM_WORLD": self.world, **settings}
        if not REAL_TIME:
            preloaded = ["env", f"LD_PRELOAD={self.tools / 'simtime.so'}"] if preload else []
            command = ["taskset", "-c", max(os.sched_getaffinity(0)), "chrt", *priority, *preloaded, *command]
        self.processes.append(subprocess.Popen([str(word) for word in command], cwd=self.scratch, stdout=subprocess.PIPE,
                                               env={k: str(v) for k, v in environment.items()}, **streams))
        return self.processes[-1]

    def start_path(self, p):
        settings = dict(vars(p), lead=LEAD_SECONDS, seconds=self.seconds)
        return self.spawn([self.tools / "netpath"], {f"NET_{k.upper()}": v for k, v in settings.items()})

    def start_machine(self, m, number):
        base = self.scratch / str(number)
        base.with_suffix(".pd").write_text(m.patch or patch_text(m.boxes), encoding="utf-8")
        if m.signal is not None:
            m.signal.astype("<f4").tofile(base.with_suffix(".in"))
        uptime, clock_rate = (self.uptime, 1) if REAL_TIME else (1000 + 777.123 * number, 1 + m.clock_ppm / 1e6)
        card = dict(RATE=m.rate, INS=0 if m.signal is None else m.signal.shape[1], OUTS=outputs(m), PERIOD=m.period,
                    PPM=((1 + m.ppm / 1e6) / clock_rate - 1) * 1e6, JITTER_MS=m.jitter_ms, SEED=number,
                    START=uptime + (LEAD_SECONDS + m.begin) * clock_rate,
                    SECONDS=(m.seconds or self.seconds - m.begin) * (1 + (m.ppm / 1e6 if m.ppm < -1000 else 0)),
                    STEP_AT=m.ppm_step[0], STEP_PPM=m.ppm_step[1],
                    XRUN_AT=m.xrun[0], XRUN_MS=m.xrun[1], IN=base.with_suffix(".in"), OUT=base.with_suffix(".out"))
        clocks = dict(UPTIME=uptime, CLOCK_PPM=m.clock_ppm, WALL_OFFSET=m.wall_offset,
                      STEP_AT=LEAD_SECONDS + m.wall_step[0], STEP=m.wall_step[1])
        pd = [os.environ.get("PD", "pd"), "-nogui", "-nomidi", "-noprefs", "-nrt", "-stderr", "-r", m.rate,
              "-schedlib", self.tools / "soundcard", *(load_flags(m.library) if m.flags is None else m.flags),
              base.with_suffix(".pd")]
        boot = max(0, m.begin + (0 if REAL_TIME else LEAD_SECONDS - 0.01)) if m.begin else 0
        with base.with_suffix(".log").open("w") as log:
            return self.spawn(["sh", "-c", f'[ {boot} = 0 ] || sleep {boot}; exec "$@"', "sh", *m.launcher, *pd],
                              {**{f"RIG_{k}": v for k, v in card.items()}, **{f"SIM_{k}": v for k, v in clocks.items()}},
                              stderr=log)

    def collect(self, m, number, process):
        base = self.scratch / str(number)
        out, _ = process.communicate(timeout=2 * self.seconds + 30)
        m.log = base.with_suffix(".log").read_text(encoding="utf-8", errors="replace")
        if process.returncode != 0 or "couldn't create" in m.log:
            raise RuntimeError(f"Pd failed ({process.returncode}): {' '.join(m.log.split())[-160:]}")
        m.stats = json.loads(out.splitlines()[-1])
        if outputs(m):
            m.recording = np.fromfile(base.with_suffix(".out"), "<f4").reshape(-1, outputs(m))


def outputs(machine):
    return max([machine.outs, *(b.first_channel + b.outs for b in machine.boxes if b.outs)])


def run(machines, paths=(), seconds=6.0, programs=()):
    """Fills in each machine's recording, stats and log, and each path's stats. `programs` are
    commands that live in the same time and end by themselves; returns what each printed."""
    with tempfile.TemporaryDirectory() as scratch, (own_folder() / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # all runs use the same CPU
        stage = Stage(scratch, seconds)
        try:
            relays = [stage.start_path(p) for p in paths]
            pds = [stage.start_machine(m, n) for n, m in enumerate(machines)]
            others = [stage.spawn(command, {}) for command in programs]
            if not REAL_TIME:
                conductor = [stage.tools / "conductor", seconds * 1.01 + LEAD_SECONDS + 1, len(stage.processes)]
                stage.spawn(conductor, {}, priority=CONDUCTOR_PRIORITY, preload=False)
            for n, (machine, process) in enumerate(zip(machines, pds)):
                stage.collect(machine, n, process)
            for path, relay in zip(paths, relays):
                path.stats = json.loads(relay.communicate(timeout=10)[0])
            return [process.communicate(timeout=10)[0] for process in others]
        finally:
            for process in stage.processes:
                process.kill()
            for process in stage.processes:
                process.wait()
                process.stdout.close()
