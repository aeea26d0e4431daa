"""usage: demo.py LIBRARY WAV
Plays music from one Pd to another through a bad network, on the rig, and writes what arrived to
WAV. Exit 1 unless it arrived clean."""
import os
import re
import sys
import wave

import numpy as np

import judge
import music
from stage import Box, Machine, NetPath, free_ports, run

RATE = 48000
LATENCY_MS = 60
NETWORK = dict(delay_ms=5, jitter_ms=3, loss=0.05)
SENDER_CARD = dict(ppm=80, period=128, clock_ppm=20)
RECEIVER_CARD = dict(ppm=-60, period=64, clock_ppm=-15)
SILENCE_FRAMES = RATE  # before the music, and after it
CLEAN_DB = 60  # the error in every window must lie this far below the music
COUNTS = ("resent", "repaired", "lost", "concealed")


def play(library, piece):
    signal = np.pad(piece, ((SILENCE_FRAMES, SILENCE_FRAMES), (0, 0)))
    seconds = len(signal) / RATE
    own, target, via = free_ports(3)
    send = Box(f"aoo_send~ 2 {own} 1", ins=2, messages=[(0.05, f"add 127.0.0.1 {via} 1, start")])
    receive = Box(f"aoo_receive~ 2 {target} 1 {LATENCY_MS}", outs=2, messages=[(seconds - 0.5, "stats")])
    sender = Machine(library, [send], signal, RATE, **SENDER_CARD)
    receiver = Machine(library, [receive], None, RATE, **RECEIVER_CARD)
    run([sender, receiver], [NetPath(via, target, **NETWORK)], seconds)
    return sender, receiver


def write_wav(path, frames):
    samples = np.clip(np.round(frames * 2 ** 23), -2 ** 23, 2 ** 23 - 1).astype("<i4")
    with wave.open(path, "wb") as file:
        file.setnchannels(frames.shape[1])
        file.setsampwidth(3)
        file.setframerate(RATE)
        file.writeframes(samples.view("u1").reshape(-1, 4)[:, :3].tobytes())


def report_stats(log):
    """Returns whether the receiver gave all the figures, and had nothing to conceal: the sound alone
    might not tell."""
    stats = {name: float(value) for name, value in re.findall(r"stats \S+ \d+ \d+ (\w+) (\S+)", log)}
    missing = [name for name in (*COUNTS, "round_trip_ms") if name not in stats]
    if missing:
        print(f"The receiver's stats lack {', '.join(missing)}. The end of its log:", *log.splitlines()[-10:], sep="\n  ")
        return False
    print(f"  round trip  {stats['round_trip_ms']:.1f} ms")
    print(f"  loss        {stats['lost']:.0f} blocks went missing on the way")
    print(f"  repairs     {stats['repaired']:.0f} repaired in time ({stats['resent']:.0f} resent), "
          f"{stats['concealed']:.0f} concealed")
    return stats["concealed"] == 0


def report_sound(piece, sender, receiver):
    """Returns whether it is clean."""
    matches = list(judge.matches(piece, SILENCE_FRAMES, receiver.recording))
    errors_db = np.array([m.error_db for m in matches])
    latencies_ms = [1000 * (receiver.time_of(m.heard_frame) - sender.time_of(m.sent_frame))
                    for m in matches if m.error_db <= judge.FOUND_DB]
    if len(latencies_ms) > len(matches) / 2:
        print(f"  latency     {np.median(latencies_ms):.1f} ms from adc~ to dac~, measured on the signals "
              f"({min(latencies_ms):.1f} to {max(latencies_ms):.1f})")
    damaged = np.sum(~(errors_db <= -CLEAN_DB))
    print(f"  error       {-np.median(errors_db):.0f} dB below the music; at worst {-errors_db.max():.0f} dB")
    print(f"  damage      {damaged} of {len(matches)} windows of {1000 * judge.WINDOW_FRAMES // RATE} ms "
          f"are worse than {CLEAN_DB} dB")
    return damaged == 0


def main(library, wav):
    print(f"Sending {music.SECONDS:.0f} s of music from one Pd to another, on virtual sound cards.\n"
          f"  cards       {SENDER_CARD['ppm'] - RECEIVER_CARD['ppm']} ppm apart\n"
          f"  network     {NETWORK['delay_ms']} ms each way, up to {NETWORK['jitter_ms']} ms of jitter, "
          f"{100 * NETWORK['loss']:.0f} % of packets dropped\n"
          f"  receiver    latency {LATENCY_MS}", flush=True)
    piece = music.compose(RATE)
    sender, receiver = play(os.path.abspath(library), piece)
    write_wav(wav, receiver.recording)
    print(f"What arrived is in {wav}.")
    counted, clean = report_stats(receiver.log), report_sound(piece, sender, receiver)
    print("It arrived clean." if counted and clean else "It did NOT arrive clean.")
    return 0 if counted and clean else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 3 else __doc__)
