"""What real sound cards, real networks and real music do to a stream.
Concealment rebuilds a steady tone too well for the meter to see a gap, so it is off wherever one is the probe."""
import subprocess
from pathlib import Path

import numpy as np
from listen import decibels, window_sinads
from scenarios import TONE, exact, latencies, link, messages, probe, wrong_percent
from stage import Box, Machine, NetPath, free_ports, run

TRACES = Path(__file__).resolve().parent / "traces"
RECORDINGS = Path("/usr/share/sonic-pi/samples")  # Debian's sonic-pi-samples, CC0
LAN = dict(delay_ms=1, jitter_ms=1)
HONEST = "conceal 0"


def gaps(receiver, since, until=None, frequency=TONE):
    bad = window_sinads(receiver, 0, frequency, since, 10, until) < 30
    return {"damaged_percent": 100 * float(np.mean(bad)), "gaps": int(bad[0] + np.sum(bad[1:] & ~bad[:-1]))}


def errors(machine):
    return sum(line.startswith("error") for line in machine.log.splitlines())


def last_stat(machine, name):
    found = [line.split()[-1] for line in machine.log.splitlines() if line.startswith("event: stats") and name in line]
    return float(found[-1]) if found else float("nan")


def off_rate(library, who="sink", ppm=5000, seconds=24):
    """A card that is steadily far from the rate that it names."""
    cards = dict(source=dict(period=256), sink=dict(period=256))
    cards[who]["ppm"] = ppm
    _, receiver, _ = link(library, receive=[(0, HONEST), (seconds * 0.85, "stats")], net=LAN, seconds=seconds, **cards)
    ratio = (1 + ppm / 1e6) ** (1 if who == "source" else -1)
    return {**gaps(receiver, 5, frequency=TONE * ratio), "errors": errors(receiver),
            "drift_error_ppm": abs(last_stat(receiver, "drift_ppm") - (ratio - 1) * 1e6)}


def rate_step(library, who="sink", ppm=1000):
    cards = dict(source=dict(period=256), sink=dict(period=256))
    cards[who]["ppm_step"] = (15, ppm)
    _, receiver, _ = link(library, receive=HONEST, net=LAN, seconds=55, **cards)
    return gaps(receiver, 2, 54)


def late_callbacks(library, who="sink", period=1024, jitter_ms=10, latency=60):
    """A large device buffer whose callbacks come late, though the card never loses a frame."""
    _, receiver, _ = link(library, latency=latency, receive=HONEST, seconds=12, **{who: dict(period=period, jitter_ms=jitter_ms)})
    return gaps(receiver, 2, 11.4)


def blackout(library, seconds=0.7, latency=2000):
    """The link loses everything for a while; the latency is long enough to mend it all."""
    return exact(library, send="resend 5000", latency=latency, net=dict(LAN, change_at=2.5, outage_seconds=seconds),
                 seconds=6 + latency / 1000, since=2 + latency / 1000)


def queue_under_sync(library, latency=150, growth_ms=100):
    """Someone starts a download. Every packet is still in time."""
    net = dict(LAN, change_at=4, growth_ms=growth_ms, growth_seconds=0.3)
    sender, receiver, _ = link(library, latency=latency, receive=f"sync 1, {HONEST}", net=net, seconds=13)
    return {**gaps(receiver, 2), "error_ms": float(np.max(np.abs(latencies(sender, receiver, np.arange(3, 12, 0.5)) - latency)))}


def automatic(library, since=5, seconds=60, bounds="", **net):
    sender, receiver, _ = link(library, receive=f"latency auto {bounds}, {HONEST}", net={**LAN, **net}, seconds=seconds)
    return {**gaps(receiver, since), "latency_ms": float(np.nanmean(latencies(sender, receiver, np.arange(since, seconds - 1, 0.5))))}


def wifi(library, trace="wifi-weak.txt", latency=40, seconds=60):
    """A fixed latency on recorded Wi-Fi. The floor is what the link itself held back for too long."""
    _, receiver, _ = link(library, latency=latency, receive=HONEST, net=dict(LAN, stalls=TRACES / trace), seconds=seconds)
    at, ms = np.loadtxt(TRACES / trace).T
    floor = np.sum(np.maximum(ms[(at > 5) & (at < seconds)] - latency, 0)) / 10 / (seconds - 5)
    return {"over_floor_percent": gaps(receiver, 5)["damaged_percent"] - floor}


def small_mtu(library, mtu=1000):
    """A tunnel that drops large packets and says nothing."""
    signal = np.column_stack([probe()] * 4)
    _, receiver, _ = link(library, signal, receive=HONEST, net=dict(LAN, mtu=mtu), seconds=8)
    return gaps(receiver, 3)


def two_paths(library, first=None, second=None, latency=25, seconds=16):
    """One sink, reached in two ways. By default the cable is pulled at second 4, and the Wi-Fi is slower."""
    own, target, a, b = free_ports(4)
    signal = np.random.default_rng(2).integers(-2 ** 22, 2 ** 22, (48000, 2)) / 2 ** 23
    script = messages(f"add 127.0.0.1 {a} 1, add_path 127.0.0.1 {a} 1 127.0.0.1 {b}, start")
    sender = Machine(library, [Box(f"aoo_send~ 2 {own} 1", ins=2, messages=script)], signal)
    receiver = Machine(library, [Box(f"aoo_receive~ 2 {target} 1 {latency}", outs=2, messages=messages("dynamic_resampling 0", at=0))])
    run([sender, receiver], [NetPath(a, target, **(first or dict(delay_ms=0.2, change_at=4, outage_seconds=5))),
                             NetPath(b, target, **(second or dict(delay_ms=3, jitter_ms=8, seed=2)))], seconds)
    return {"wrong_percent": wrong_percent(signal, receiver, 1, seconds - 1)}


def music(library, names=("guit_em9", "ambi_choir", "ambi_piano", "loop_tabla", "loop_amen_full", "loop_safari"), loss=0.02):
    """Concealment on recordings: the mean of their signal-to-error ratios, against the same run without loss."""
    ratios = []
    for name in names:
        decode = ["ffmpeg", "-v", "error", "-i", RECORDINGS / f"{name}.flac", "-ac", "2", "-ar", "44100", "-f", "f32le", "-"]
        signal = np.frombuffer(subprocess.run(decode, capture_output=True, check=True).stdout, "<f4").reshape(-1, 2)
        whole, holed = (link(library, signal, 10, "", "dynamic_resampling 0, resend 0", dict(rate=44100), dict(rate=44100),
                             dict(delay_ms=40, loss=share), 8)[1].recording.astype(float) for share in (0, loss))
        whole = whole[44100:-44100]
        ratios.append(max(decibels(np.sum(whole ** 2) / np.sum((whole - holed[44100 + d:][:len(whole)]) ** 2)) for d in range(-2, 3)))
    return {"snr_db": float(np.mean(ratios))}
