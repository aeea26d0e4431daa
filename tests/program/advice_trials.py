"""Checks a bad path with `aoo check`, follows its advice with two Pds on another path of that kind, and counts
the gaps. All in simulated time."""
import tempfile
from dataclasses import dataclass, field

import numpy as np
from field import LAN, TRACES
from listen import sine
from programs import Program, simulate
from scenarios import TONE, link
from stage import NetPath, free_ports

SETTLING_SECONDS = 2  # of the real stream, which are not judged
OVERHEAD_SECONDS = 12  # of a check, beyond its loads


@dataclass
class Trial:
    name: str
    net: dict
    trace: str = ""
    words: tuple = ()
    rounds: int = 1
    clock_ppm: float = 0
    later: dict = field(default_factory=dict)  # how the path differs for the real stream


def shifted_trace(name, phase, seconds):
    """A file with the trace from `phase` on, repeated as needed."""
    at, ms = np.loadtxt(TRACES / name).T
    period = 60 if name == "regular.txt" else 121
    starts = np.concatenate([at - phase + period * n for n in range(2 + int(seconds + phase) // period)])
    file = tempfile.NamedTemporaryFile("w")
    file.writelines(f"{start:.3f} {length}\n" for start, length in zip(starts, np.resize(ms, len(starts))) if start > 0)
    file.flush()
    return file


def run_check(trial, seconds, seed=1, phase=0, words=("--json",)):
    """Returns the checker and the listener."""
    port, via = free_ports(2)
    total = trial.rounds * seconds + OVERHEAD_SECONDS
    stalls = shifted_trace(trial.trace, phase, total) if trial.trace else None
    listener = Program(["check", "--listen", "--once", "--port", port, "--json"], clock_ppm=trial.clock_ppm, wall_offset=3)
    checker = Program(["check", f"127.0.0.1:{via}", "--seconds", seconds, *trial.words, *words], begin=0.1)
    path = NetPath(via, port, **{**LAN, **trial.net}, seed=seed, stalls=stalls.name if stalls else "")
    simulate([listener, checker], paths=[path], seconds=total)
    if stalls:
        stalls.close()
    return checker, listener


def outward(checker, event):
    return [each for each in checker.events(event) if each["direction"] == "out"]


def count_gaps(samples, rate):
    """Runs of 10 ms windows in which the tone is missing, or less than 30 dB above the rest."""
    size = rate // 100
    windows = samples[:len(samples) // size * size].astype(float).reshape(-1, size)
    t = np.linspace(-1, 1, size)
    phase = 2 * np.pi * TONE * np.arange(size) / rate
    basis = np.linalg.qr(np.stack([t ** n * wave(phase) for n in range(3) for wave in (np.sin, np.cos)], 1))[0]
    power, tone = np.mean(windows ** 2, 1), np.sum((windows @ basis) ** 2, 1) / size
    bad = (tone < 0.1) | (power - tone > tone / 1000)
    return int(bad[0] + np.sum(bad[1:] & ~bad[:-1]))


def follow(library, trial, setting, seconds, seed=2, phase=47):
    """Gaps a minute with the advised messages, word for word, and concealment off."""
    channels, rate = map(int, np.array(setting["pd_send"].split())[[2, 4]])
    total = seconds + SETTLING_SECONDS + 0.5
    stalls = shifted_trace(trial.trace, phase, total) if trial.trace else None
    net = {**LAN, **trial.net, **trial.later, "seed": seed, "stalls": stalls.name if stalls else ""}
    _, receiver, _ = link(library, np.column_stack([sine(TONE, rate)] * channels), send=setting["pd_send"],
                          receive=f"conceal 0, {setting['pd_receive']}", source=dict(rate=rate), sink=dict(rate=rate),
                          net=net, seconds=total)
    if stalls:
        stalls.close()
    return 60 / seconds * count_gaps(receiver.recording[SETTLING_SECONDS * rate:][:seconds * rate, 0], rate)


TRIALS = {trial.name: trial for trial in [
    Trial("clean", {}, clock_ppm=150),
    Trial("wifi-scans", {}, "wifi-scans.txt"),
    Trial("wifi-weak", {}, "wifi-weak.txt"),
    Trial("regular", {}, "regular.txt"),
    Trial("even-near", dict(delay_ms=2, loss=0.05)),
    Trial("even-far", dict(delay_ms=40, jitter_ms=3, loss=0.02)),
    Trial("bursty-near", dict(delay_ms=3, loss=0.03, burst=4)),
    Trial("bursty-far", dict(delay_ms=40, jitter_ms=3, loss=0.03, burst=4)),
    Trial("bursty-mid", dict(delay_ms=8, jitter_ms=2, loss=0.05, burst=8)),
    Trial("narrow", dict(delay_ms=5, kbits=1000), rounds=2),
    Trial("queue", dict(change_at=10, growth_ms=80, growth_seconds=3), later=dict(change_at=6)),
    Trial("small-mtu", dict(mtu=900), words=("--channels", 4)),
    Trial("opus-loss", dict(delay_ms=15, jitter_ms=5, loss=0.05), words=("--format", "opus")),
    Trial("wide-loss", dict(delay_ms=8, jitter_ms=4, loss=0.01), words=("--channels", 8, "--rate", 44100, "--format", "pcm24")),
    Trial("wifi-loss", dict(delay_ms=5, jitter_ms=3, loss=0.02, burst=2), "wifi-weak.txt"),
]}
