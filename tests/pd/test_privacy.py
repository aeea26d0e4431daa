"""`key` and `allow`: who is heard, and what the wire shows."""
import numpy as np
from actor import Actor
from cases import Case, Link, constant, heard
from lan import Lan
from patches import RATE, Pd, play
from stage import free_ports

KEY = r"key open sesame\ 42"
SEALED = b"~Ao"


class Key(Case):
    def test_the_same_key_plays_bit_exact(self):
        signal = np.random.default_rng(1).uniform(-0.5, 0.5, (RATE, 1)).astype(np.float32)
        link = Link(signal).untouched().start(KEY)
        link.receiver.at(0, KEY)
        output = heard(link.play(0.8).far, 0.4, 0.8)
        first, = np.flatnonzero((signal[:-1, 0] == output[0]) & (signal[1:, 0] == output[1]))
        np.testing.assert_array_equal(output, signal[first:first + len(output), 0])
        self.assert_no_complaint(link.near, link.far)

    def test_a_mismatch_is_silent_and_told_once(self):
        for sent, expected, words in [(KEY, r"key open sesame\ 43", "another key"), (KEY, "key", "we have no key"),
                                      ("key", KEY, "without our key")]:
            with self.subTest(words):
                link = Link().start(sent)
                link.receiver.at(0, expected)
                link.play(1.5)
                self.assertFalse(link.far.recording.any())
                self.assertEqual(link.receiver.said(), [])
                self.assert_error(link.far.window, "127.0.0.1", words)
                self.assert_no_complaint(link.near)

    def test_nothing_is_readable_from_the_instant_of_key_until_it_is_cleared(self):
        host, samples = self.enter(Lan()).host(), np.full(2, 0.3, ">f4").tobytes()
        pd, tap = Pd(host, signal=constant(0.3)), Actor(host, capture="lo")
        sender = pd.object("aoo_send~ 1 9001 1", ins=1)
        sender.at(0.1, KEY, "add 127.0.0.1 9000 1", "start text 104 105")
        sender.at(0.6, "key")
        play(pd, seconds=0.9, actors=[tap])
        sealed, plain = tap.packets(until=0.58), tap.packets(since=0.65)
        self.assertGreater(len(sealed), 100)
        self.assertEqual({packet.head[:3] for packet in sealed}, {SEALED})
        for telltale in (b"/AoO", b"/aoo", samples):
            self.assertFalse(any(telltale in packet.head for packet in sealed), telltale)
        self.assertGreater(sum(samples in packet.head for packet in plain), 100)

    def test_key_alone_clears_it_at_either_end(self):
        for end in ("sender", "receiver"):
            with self.subTest(end):
                link = Link().start()
                getattr(link, end).at(0, KEY)
                getattr(link, end).at(0.4, "key")
                link.play(0.9)
                self.assert_silent(link.far, 0, 0.39)
                self.assert_clean(link.far, 0.6, 0.9)


class Allow(Case):
    def test_a_receiver_plays_only_those_allowed(self):
        turns = [("allow 127.0.0.2", 0), ("allow 127.0.0.1", 0.5), ("allow 127.0.1.0/24 fd00::/8", 0),
                 ("allow fd00::/8 127.0.0.0/24", 0.5), ("allow ::1", 0), ("allow", 0.5)]
        link = Link(constant(0.5)).start()
        for n, (message, _) in enumerate(turns):
            link.receiver.at(0.4 * n, message)
        link.play(0.4 * len(turns))
        for n, (message, level) in enumerate(turns):
            with self.subTest(message):
                self.assert_level(link.far, 0.4 * n + 0.25, 0.4 * n + 0.39, level)

    def test_a_sender_is_invited_only_by_those_allowed(self):
        pd, (port, *own_ports) = Pd(signal=constant(0.5)), free_ports(3)
        pd.object(f"aoo_receive~ 1 {own_ports[0]} 1", outs=1).at(0.1, f"invite 127.0.0.1 {port} 1")
        pd.object(f"aoo_receive~ 1 {own_ports[1]} 1", outs=1, first_channel=1).at(0.1, f"invite 127.0.0.1 {port} 2")
        for number, subnet in ((1, "127.0.0.0/8"), (2, "10.0.0.0/8")):
            pd.object(f"aoo_send~ 1 {port} {number}", ins=1).at(0, f"allow {subnet}", "start")
        play(pd, seconds=0.5)
        self.assert_level(pd, 0.3, 0.5, 0.5)
        self.assert_silent(pd, 0, 0.5, channel=1)
