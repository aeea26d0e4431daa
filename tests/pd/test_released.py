"""Streams between this library and each released one arrive bit for bit, in both directions."""
import numpy as np
from cases import Case, Link
from patches import LIBRARY, RATE
from released import RELEASES, released_library

NOISE = np.random.default_rng(1).uniform(-0.5, 0.5, (RATE, 2)).astype(np.float32)  # loops
SINCE, UNTIL = 0.6, 2.4  # the seconds that are judged
KEY = "key open sesame"

# A round trip takes longer than the latency, so a resent packet could not come in time either.
LOSSY_PATH = dict(delay_ms=40, loss=0.03)


def wrong_frames(link):
    """How many frames differ in any bit from those that were sent."""
    output = link.far.recording[int(SINCE * RATE):int(UNTIL * RATE)]
    start = np.argmax(np.fft.irfft(np.fft.rfft(NOISE[:, 0]) * np.conj(np.fft.rfft(output[:RATE, 0]))))
    return np.count_nonzero((output != NOISE[(start + np.arange(len(output))) % RATE]).any(axis=1))


class Released(Case):
    def both_ways(self, check):
        """Calls `check` with a function that plays a stream in one direction."""
        for commit in RELEASES:
            old, new = released_library(commit), str(LIBRARY)
            for name, libraries in ((f"to {commit}", (new, old)), (f"from {commit}", (old, new))):
                with self.subTest(name):
                    check(lambda libraries=libraries, **settings: self.play(*libraries, **settings))

    def play(self, sending_library, receiving_library, send=(), receive=(), net=None):
        link = Link(NOISE, net=net).untouched().start(*send)
        link.near.library, link.far.library = sending_library, receiving_library
        link.receiver.at(0, "conceal 0", *receive)
        return link.play(UNTIL + 0.1)

    def assert_bit_exact(self, link):
        self.assertEqual(wrong_frames(link), 0)
        self.assert_no_gap(link.far, SINCE, UNTIL)
        self.assert_no_complaint(link.near, link.far)

    def test_plain(self):
        self.both_ways(lambda play: self.assert_bit_exact(play()))

    def test_with_a_key(self):
        """A receiver with a key plays nothing that is not encrypted with it."""
        self.both_ways(lambda play: self.assert_bit_exact(play(send=[KEY], receive=[KEY])))

    def test_with_repair_packets(self):
        def check(play):
            link = play(send=["fec 100"], receive=["resend 0"], net=LOSSY_PATH)
            self.assert_bit_exact(link)
            repaired = sum(event.atoms[-1] for event in link.receiver.events("block_resent", since=SINCE))
            self.assertGreater(repaired, 15)  # 3 % of 1350 blocks are 40

            unrepaired = play(receive=["resend 0"], net=LOSSY_PATH)
            self.assertGreater(wrong_frames(unrepaired), 15 * 64)
            self.assertEqual(unrepaired.receiver.said("block_resent"), [])

        self.both_ways(check)
