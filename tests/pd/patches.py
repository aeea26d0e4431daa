r"""Builds patches, plays them in real Pd on the rig's simulated time, and reads Pd's window.

    pd = Pd(signal=tone())
    sender = pd.object("aoo_send~ 1", ins=1)
    receiver = pd.object(f"aoo_receive~ 1 {port} 1", outs=1)
    sender.at(0.1, f"add 127.0.0.1 {port} 1", "start")
    play(pd, seconds=1)
    receiver.events("state"), pd.recording, pd.window

Messages are written as in a message box; `\ ` is a space within a symbol."""
import functools
import hashlib
import os
import re
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from listen import sine
from stage import Machine, own_folder, run

HERE = Path(__file__).resolve().parent
LIBRARY = Path(os.environ["AOO_LIBRARY"])
RATE, TONE = 48000, 997
RIG_LINE = "unknown audio API specified"  # Pd's word on the virtual sound card


def tone(frequency=TONE, rate=RATE):
    return sine(frequency, rate)[:, None]


def escaped(text):
    return re.sub(r"(?<!\\)([,;])", r" \\\1 ", text).replace("$", r"\$")


def symbol(text):
    """Any text as one atom of a message."""
    return re.sub(r"([ ,;\\])", r"\\\1", str(text))


def atoms_of(text):
    def atom(word):
        is_number = re.fullmatch(r"-?\d+(\.\d*)?(e[-+]\d+)?", word)
        return float(word) if is_number else re.sub(r"\\(.)", r"\1", word)

    return [atom(word) for word in re.findall(r"(?:\\.|[^ \\])+", text)]


@dataclass
class Event:
    seconds: float  # Pd's logical time
    name: str
    atoms: list

    def __str__(self):
        return " ".join(f"{a:g}" if isinstance(a, float) else a for a in [self.name, *self.atoms])


@dataclass
class Step:
    """A timed message, and what followed it before the next one."""
    text: str
    seconds: float = None
    events: list = field(default_factory=list)
    window: list = field(default_factory=list)


class Object:
    """A box in a patch, and the messages from the outlet that is watched."""

    def __init__(self, pd, index):
        self.pd, self.index, self.heard = pd, index, []

    def at(self, seconds, *messages):
        """Sends the messages to the left inlet, in order."""
        return self.pd.schedule(seconds, ", ".join(messages), self)

    def to(self, other, outlet=0, inlet=0):
        self.pd.cords.append((self.index, outlet, other.index, inlet))
        return other

    def watch(self, outlet=0):
        self.to(self.pd.box(f"list prepend {self.index}"), outlet).to(self.pd.box("send test-log"))
        return self

    def events(self, *names, since=0, until=float("inf")):
        return [e for e in self.heard if (not names or e.name in names) and since <= e.seconds < until]

    def said(self, *names, **span):
        return [str(event) for event in self.events(*names, **span)]


class Pd(Machine):
    """One Pd with one patch. Takes the settings of the rig's Machine, and a `host` of a Lan."""

    def __init__(self, host=None, dsp=True, **settings):
        super().__init__(str(LIBRARY), [], **settings)
        on_host = (*host.launcher, *preloading("user_limits")) if host else ()
        self.launcher = (*on_host, *with_test_resolver(), *self.launcher)
        self.lines, self.cords, self.objects, self.steps, self.window = [], [], {}, {}, []
        self.loadbang = self.box("loadbang")
        self.add_logger()
        if dsp:
            self.loadbang.to(self.box("delay 0")).to(self.box("; pd dsp 1", "msg"))

    def add_logger(self):
        """Prints what is sent to `test-log`, behind its logical time in ms."""
        order, stamped = self.box("receive test-log").to(self.box("trigger list bang")), self.box("list prepend")
        order.to(self.box("timer"), 1, 1).to(self.box("makefilename %.4f")).to(stamped, 0, 1)
        order.to(stamped).to(self.box("print test-log"))

    def box(self, text, kind="obj"):
        index = len(self.objects)
        self.lines.append(f"#X {kind} 10 {25 * index} {escaped(text)};")
        self.objects[index] = Object(self, index)
        return self.objects[index]

    def object(self, text, ins=0, outs=0, first_channel=0):
        """Fed from adc~, summed into dac~, and watched at the outlet that follows the signals."""
        box = self.box(text)
        for c in range(ins):
            self.box(f"adc~ {first_channel + c + 1}").to(box, 0, c)
        for c in range(outs):
            self.record(box, first_channel + c, outlet=c)
        return box.watch(outs)

    def record(self, box, channel=0, outlet=0):
        box.to(self.box(f"dac~ {channel + 1}"), outlet)
        self.outs = max(self.outs, channel + 1)

    def label(self, name):
        """Returns what tells the text, at a time, of the GUI `$0-<name>` in one of the first abstractions."""
        box = self.box("route label").watch()
        for dollar_zero in range(1000, 1030):
            self.box(f"receive {dollar_zero}-{name}").to(box)
        return lambda seconds: str(box.events(until=seconds)[-1]).replace("\N{NO-BREAK SPACE}", " ")

    def subpatch(self, name, lines=()):
        """`lines` are as in a patch file. Messages to `pd-<name>` edit it."""
        box = self.box("")
        self.lines[-1:] = [f"#N canvas 0 0 600 400 {name} 0;", *lines, f"#X restore 10 {25 * box.index} pd {name};"]
        return box

    def schedule(self, seconds, text, target=None):
        order = self.loadbang.to(self.box(f"delay {1000 * seconds:.6f}")).to(self.box("trigger bang bang"))
        order.to(self.box(f"; test-log list {order.index}", "msg"), 1)
        message = order.to(self.box(text, "msg"))
        if target:
            message.to(target)
        self.steps[order.index] = Step(text)
        return self.steps[order.index]

    def at(self, seconds, *messages):
        """Each message begins with the name of its receiver: `pd dsp 0`."""
        return self.schedule(seconds, "".join(f"; {text}" for text in messages))

    def open(self, path, at=0):
        """Opens a patch file beside this one; set `outs` to record its dac~."""
        return self.at(at, f"pd open {symbol(path.name)} {symbol(path.parent)}")

    def write_patch(self):
        cords = ("#X connect %d %d %d %d;" % cord for cord in self.cords)
        self.patch = "\n".join(["#N canvas 0 0 600 400 12;", *self.lines, *cords, ""])

    def read_log(self):
        step = Step("loading")
        for line in self.log.splitlines():
            if line.startswith(RIG_LINE):
                continue
            if not line.startswith("test-log: "):
                self.window.append(line)
                step.window.append(line)
                continue
            ms, index, *message = atoms_of(line)[2:]
            if index in self.steps:
                step = self.steps[index]
                step.seconds = ms / 1000
                continue
            name = message.pop(0) if message and isinstance(message[0], str) else "list"
            step.events.append(Event(ms / 1000, name, message))
            self.objects[index].heard.append(step.events[-1])


def with_test_resolver():
    """No Pd of these tests ever asks a name server: see resolver.c."""
    return preloading("resolver")


@functools.cache
def preloading(name):
    """A launcher that preloads the C file of this name."""
    source = HERE / f"{name}.c"
    target = own_folder() / f"{name}-{hashlib.sha256(source.read_bytes()).hexdigest()[:12]}.so"
    if not target.exists():
        unfinished = target.with_suffix(f".{os.getpid()}")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", unfinished, "-ldl"], check=True)
        unfinished.replace(target)
    return "sh", "-c", 'LD_PRELOAD="$LD_PRELOAD $0" exec "$@"', target


def class_names():
    """Of the library's objects, as the text in its binary has them. Other data may run into one."""
    texts = subprocess.run(["readelf", "-p", ".rodata", LIBRARY / "aoo~.pd_linux"], capture_output=True).stdout
    return {"aoo", "aoo~", *(name.decode() for name in re.findall(rb"\]  \S*?(aoo_[a-z_]+~?)$", texts, re.MULTILINE))}


def has_multichannel():
    return b"signal_setmultiout" in Path(shutil.which(os.environ.get("PD", "pd"))).read_bytes()


def play(*pds, seconds, paths=(), actors=()):
    """Runs them all together, with the rig's NetPaths, and the Actors of actor.py."""
    for pd in pds:
        pd.write_patch()
    printed = run(list(pds), paths, seconds, [actor.command(seconds) for actor in actors])
    for pd in pds:
        pd.read_log()
    for actor, text in zip(actors, printed):
        actor.read_report(text)
