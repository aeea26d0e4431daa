"""What 2 % of loss does to music when nothing is resent, against the same run without loss.
Other recordings of sonic-pi-samples can be named in RECORDINGS; LOSS and FORMAT change the rest."""
import os
import subprocess

import numpy as np
from field import RECORDINGS
from listen import decibels
from scenarios import link

NAMES = "guit_em9 ambi_choir ambi_piano loop_tabla loop_amen_full loop_safari"
RATE, SECONDS = 44100, 8
WINDOW = RATE // 100
DAMAGE_DB = 30  # a window is damaged if its error is less far below its sound, as in the rig


def load(name):
    decode = ["ffmpeg", "-v", "error", "-i", RECORDINGS / f"{name}.flac", "-ac", "2", "-ar", str(RATE), "-f", "f32le", "-"]
    return np.frombuffer(subprocess.run(decode, capture_output=True, check=True).stdout, "<f4").reshape(-1, 2)


def play(library, signal, loss):
    card, send = dict(rate=RATE), "format " + os.environ.get("FORMAT", "pcm 2 64")
    net = dict(delay_ms=40, loss=loss)
    return link(library, signal, 25, send, "dynamic_resampling 0, resend 0", card, card, net, SECONDS)[1].recording.astype(float)


def window_energies(audio):
    return np.sum(audio[:len(audio) // WINDOW * WINDOW].reshape(-1, 2 * WINDOW) ** 2, 1)


def judge(whole, holed):
    """The ratio of signal to error, and the damaged windows in percent. A lost first packet can
    shift a run by a frame or two."""
    whole = whole[RATE:-RATE]
    errors = min((window_energies(whole - holed[RATE + shift:][:len(whole)]) for shift in range(-2, 3)), key=np.sum)
    sounds = window_energies(whole)
    return decibels(sounds.sum() / errors.sum()), 100 * np.mean(errors > sounds * 10 ** (-DAMAGE_DB / 10))


def main():
    library, loss = os.environ["AOO_LIBRARY"], float(os.environ.get("LOSS", 0.02))
    print(f"{'recording':20} {'SNR, dB':>8} {'damaged, %':>11}")
    rows = []
    for name in os.environ.get("RECORDINGS", NAMES).split():
        signal = load(name)
        rows.append(judge(play(library, signal, 0), play(library, signal, loss)))
        print(f"{name:20} {rows[-1][0]:8.1f} {rows[-1][1]:11.1f}", flush=True)
    print("{:20} {:8.1f} {:11.1f}".format("mean", *np.mean(rows, 0)))


if __name__ == "__main__":
    main()
