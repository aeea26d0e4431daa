"""Several programs on one machine that listen to multicast on one port."""
import numpy as np
from cases import Case, constant
from lan import Lan
from listen import latency_ms
from patches import Pd, play
from scenarios import probe

PORT = 9000


def listener(host, *messages, channels=1, port=PORT, at=0, **settings):
    pd = Pd(host, **settings)
    pd.receiver = pd.object(f"aoo_receive~ {channels} {port} 1 30", outs=channels)
    if messages:
        pd.receiver.at(at, *messages)
    return pd


def talker(host, signal, *messages):
    pd = Pd(host, signal=signal)
    pd.sender = pd.object(f"aoo_send~ {signal.shape[1]} 0 1", ins=signal.shape[1])
    pd.sender.at(0.1, *messages, "start")
    return pd


class SharedPort(Case):
    def setUp(self):
        lan = self.enter(Lan())
        self.here, self.there = lan.host(), lan.host()

    def test_each_has_resending_and_sync(self):
        """Two start together, and one in mid-stream. The first is gone when the packets are lost."""
        for group in ("239.77.0.1", "ff02::77%eth0"):
            with self.subTest(group):
                self.there.drop("input", *(f"udp dport {PORT} udp length > 500 @th,320,32 {seq} numgen inc mod 1000000 == 0"
                                           for seq in (800, 900)))
                near = talker(self.here, probe(), f"add {group} {PORT} *")
                fars = [listener(self.there, "sync 1", "conceal 0", f"join {group}", channels=2, **settings) for settings in
                        (dict(seconds=0.9), dict(begin=0.001, ppm=40, wall_offset=3), dict(begin=0.3, ppm=-40))]
                play(near, *fars, seconds=1.6)
                self.assertEqual(self.there.dropped(), 2)
                self.assert_no_complaint(near, *fars)
                self.assert_clean(fars[0], 0.3, 0.8)
                for far in fars[1:]:
                    self.assert_clean(far, 0.6, 1.6)
                    self.assertEqual(far.receiver.said("block_dropped"), [])
                np.testing.assert_allclose([latency_ms(near, 1, far, 1, 1.5) for far in fars[1:]], 30, atol=0.2)

    def test_each_hears_its_own_group_and_the_first_also_unicast(self):
        for port, dialect, first in ((PORT, "aoo", []), (5004, "rtp", ["rtp L24 48000 1"])):
            with self.subTest(port):
                targets = {"239.77.0.1": 0.5, "239.77.0.2": 0.25, self.there.ipv4: 0.125}
                nears = [talker(self.here, constant(level), f"protocol {dialect}", f"add {to} {port} *")
                         for to, level in targets.items()]
                fars = [listener(self.there, *first, f"join 239.77.0.{n + 1}", port=port, begin=0.05 * n) for n in range(2)]
                play(*nears, *fars, seconds=0.8)
                self.assert_no_complaint(*nears, *fars)
                self.assert_level(fars[0], 0.5, 0.8, 0.625)
                self.assert_level(fars[1], 0.5, 0.8, 0.25)

    def test_without_a_group_the_port_is_refused(self):
        """One never joins, one joins late, and one leaves."""
        near, first = talker(self.here, constant(0.5), f"add 239.77.0.1 {PORT} 1"), listener(self.there, "join 239.77.0.1")
        never, late, leaver = (listener(self.there, *joins, at=at, begin=0.1) for joins, at in
                               (([], 0), (["join 239.77.0.1"], 0.4), (["join 239.77.0.1"], 0)))
        leaver.receiver.at(0.4, "leave")
        play(near, first, never, late, leaver, seconds=1)
        for pd in (never, late, leaver):
            self.assert_error(pd.window, PORT, "another program")
        self.assert_level(late, 0.8, 1, 0.5)
        self.assert_level(leaver, 0.3, 0.5, 0.5)

    def test_a_holder_that_does_not_share_is_named_and_waited_for(self):
        near = talker(self.here, constant(0.5), f"add 239.77.0.1 {PORT} 1")
        holder, far = listener(self.there, seconds=1.5), listener(self.there, "join 239.77.0.1", begin=0.1)
        play(near, holder, far, seconds=2.3)
        self.assert_error(far.window, "239.77.0.1", PORT, "another program")
        self.assert_level(far, 2.1, 2.3, 0.5)

    def test_a_description_moves_a_receiver_to_a_shared_port(self):
        near = talker(self.here, constant(0.5), "protocol rtp", "add 239.77.0.1 5004", "sap stage")
        fars = [listener(self.there, "sap stage", port=own) for own in (0, 0, PORT)]
        play(near, *fars, seconds=1)
        self.assert_no_complaint(near, *fars)
        for far in fars:
            self.assert_level(far, 0.8, 1, 0.5)
