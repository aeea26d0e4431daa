"""What the tests share: a sender joined to a receiver, and judgements of what was heard."""
import unittest

import numpy as np
from patches import TONE, Pd, play, tone
from stage import NetPath, free_ports


def constant(*levels):
    return np.tile(levels, (64, 1))


def heard(pd, since, until, channel=0):
    return pd.recording[int(pd.frame_at(since)):int(pd.frame_at(until)), channel]


def tone_sinads(samples, frequency, rate, amplitude=0.5):
    """For each 10 ms, how many dB below the tone the rest lies. Phase and a slight detuning are
    fitted, and the level may be 10 % off. Like listen.window_sinads, but many times faster."""
    size = rate // 100
    windows = samples[:len(samples) // size * size].reshape(-1, size).astype(float)
    angle = 2 * np.pi * frequency * (np.arange(size) - size / 2) / rate
    fit = np.linalg.pinv(np.stack([np.cos(angle), -np.sin(angle), angle * np.cos(angle), -angle * np.sin(angle)]))
    phasor, drift = np.einsum("wn,nk->wk", windows, fit).copy().view(complex).T + 1e-30
    level = np.clip(np.abs(phasor), 0.9 * amplitude, 1.1 * amplitude)
    phase = np.angle(phasor)[:, None] + (1 + np.clip((drift / phasor).imag, -0.01, 0.01))[:, None] * angle
    return -10 * np.log10(np.mean((windows - level[:, None] * np.cos(phase)) ** 2, 1) / (amplitude ** 2 / 2) + 1e-30)


class Link:
    """A sender and a receiver, both with id 1, in the Pds `near` and `far`. `sink` and `source` are
    their endpoints as the other one sees them; `net` holds the settings of a NetPath between them."""

    def __init__(self, signal=None, latency=25, near=None, far=None, net=None, channels=None):
        signal = tone() if signal is None else signal
        channels = signal.shape[1] if channels is None else channels
        self.own_port, self.port, via = free_ports(3)
        self.near, self.far = Pd(signal=signal, **near or {}), Pd(**far or {})
        self.paths = [] if net is None else [NetPath(via, self.port, **net)]
        self.sender = self.near.object(f"aoo_send~ {channels} {self.own_port} 1", ins=channels)
        self.receiver = self.far.object(f"aoo_receive~ {channels} {self.port} 1 {latency}", outs=channels)
        self.sink = f"127.0.0.1 {via if self.paths else self.port} 1"
        self.source = None if self.paths else f"127.0.0.1 {self.own_port} 1"

    def start(self, *first):
        self.sender.at(0.1, *first, f"add {self.sink}", "start")
        return self

    def untouched(self):
        for end in (self.sender, self.receiver):
            end.at(0, "dynamic_resampling 0")
        return self

    def play(self, seconds, *others, actors=()):
        play(self.near, self.far, *others, seconds=seconds, paths=self.paths, actors=actors)
        return self


class Case(unittest.TestCase):
    maxDiff = None

    def assert_no_gap(self, pd, since, until):
        """Concealment mends a tone or a constant unseen, so the receivers are asked too."""
        gaps = [f"{event.seconds:.3f} s: {event}" for box in pd.objects.values()
                for event in box.events("block_dropped", since=since, until=until)]
        self.assertEqual(gaps, [])

    def assert_clean(self, pd, since, until, channel=0, frequency=TONE, limit_db=40):
        """In every 10 ms the tone is there, and all else is `limit_db` below it."""
        self.assert_no_gap(pd, since, until)
        sinads = tone_sinads(heard(pd, since, until, channel), frequency, pd.rate)
        self.assertGreater(len(sinads), 0)
        damaged = since + np.flatnonzero(~(sinads >= limit_db)) / 100
        self.assertEqual(len(damaged), 0, f"damaged at {damaged[:3]} ... {damaged[-1:]} s; {pd.window}")

    def assert_level(self, pd, since, until, level, channel=0):
        samples = heard(pd, since, until, channel)
        self.assertGreater(len(samples), 0)
        np.testing.assert_allclose(samples, level, rtol=0, atol=1e-3 if level else 0)
        if level:
            self.assert_no_gap(pd, since, until)

    def assert_silent(self, pd, since, until, channel=0):
        self.assert_level(pd, since, until, 0, channel)

    def assert_no_complaint(self, *pds):
        self.assertEqual([line for pd in pds for line in pd.window], [])

    def assert_error(self, window, *words):
        """The window holds one line: an error of ours with all these words."""
        self.assertEqual(len(window), 1, window)
        self.assertRegex(window[0], r"^error: aoo")
        for word in words:
            self.assertIn(str(word), window[0])

    def assert_answer(self, step, *events):
        self.assertEqual(([str(event) for event in step.events if event.seconds == step.seconds], step.window),
                         (list(events), []), step.text)

    def enter(self, context):
        self.addCleanup(context.__exit__, None, None, None)
        return context.__enter__()
