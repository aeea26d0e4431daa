"""The dome's patches, as installed, on hosts of their own, against one decoder in one Pd."""
import re
import tempfile
import unittest
from pathlib import Path

import numpy as np
from actor import Actor
from cases import Case, heard
from dome import feed, node
from lan import Lan
from patches import LIBRARY, RATE, Pd, has_multichannel, play, symbol

GROUP, LATENCY_FRAMES = "239.255.65.80", 1200


def tones(*frequencies):
    return 0.2 * np.sin(2 * np.pi * np.outer(np.arange(RATE), frequencies) / RATE)


def phasors(pd, frequency, since, seconds=0.2):
    """The tone's complex amplitude in each channel, on the run's common time."""
    frames = np.arange(int(pd.frame_at(since)), int(pd.frame_at(since + seconds)))
    window = np.hanning(len(frames))
    return 2 * (window * np.exp(-2j * np.pi * frequency * pd.time_of(frames))) @ pd.recording[frames] / window.sum()


def join(source, target, count, first_inlet=0):
    for c in range(count):
        source.to(target, c, first_inlet + c)


class Part:
    """What one performer plays: a tone in each of the three ways."""

    def __init__(self, frequencies, speaker, ambisonics, source):
        self.frequencies, self.speaker, self.ambisonics, self.source = frequencies, speaker, ambisonics, source

    def encoder(self, pd, channel, position):
        box = feed(pd, channel, pd.box("aoo_ambi_encode~ 5"))
        box.at(0, f"position {position}")
        return box

    def perform(self, host):
        pd = Pd(host, signal=tones(*self.frequencies))
        number, inlet = divmod(self.speaker - 1, 8)
        speakers = feed(pd, 1, pd.box(f"aoo_dome_speakers~ {number + 1}"), inlet)
        stream, source = pd.box("aoo_dome_ambi~"), feed(pd, 3, pd.box("aoo_dome_source~"))
        join(self.encoder(pd, 2, self.ambisonics), stream, 36)
        source.at(0, f"position {self.source}")
        pd.senders = (speakers, stream, source)
        for box in pd.senders:
            box.at(0.1, "connect")
        return pd

    def render(self, pd, first_channel, decoder):
        feed(pd, first_channel, decoder, 36 + self.speaker - 1)
        join(self.encoder(pd, first_channel + 1, self.ambisonics), decoder, 36)
        join(self.encoder(pd, first_channel + 2, self.source), decoder, 36)


def one_decoder(layout, signal):
    pd = Pd(signal=signal)
    decoder = pd.box(f"aoo_ambi_decode~ -direct 5 {layout}")
    for c in range(48):
        pd.record(decoder, c, outlet=c)
    return pd, decoder


class Dome(Case):
    def setUp(self):
        self.lan = self.enter(Lan())

    def calibrated_layout(self):
        path = Path(self.enter(tempfile.TemporaryDirectory())) / "calibrated.txt"
        angles = np.loadtxt(LIBRARY / "dome48.txt")
        np.savetxt(path, np.hstack([angles, np.random.default_rng(1).uniform((8, -6, 0), (10, 0, 3), (48, 3))]))
        return symbol(path)

    def assert_as_one(self, nodes, reference, frequency, since, speakers=slice(None)):
        """Checks each speaker's level, to 1 % of the loudest. Returns by how many frames the loud ones are late."""
        wanted = phasors(reference, frequency, since)[speakers]
        got = np.concatenate([phasors(pd, frequency, since) for pd in nodes])
        np.testing.assert_allclose(np.abs(got), np.abs(wanted), atol=0.01 * np.abs(wanted).max())
        loud = np.abs(wanted) > 0.05 * np.abs(wanted).max()
        turn = 2 * np.pi * frequency / RATE
        return np.angle(wanted[loud] / got[loud] * np.exp(-1j * turn * LATENCY_FRAMES)) / turn

    def test_six_nodes_give_what_one_decoder_gives(self):
        parts = [Part((100, 150, 200), 3, "40 20", "-100 35"), Part((250, 300, 350), 42, "170 60", "10 5 2")]
        layout, hosts = self.calibrated_layout(), [self.lan.host() for _ in parts]
        nodes = [node(self.lan.host(), n + 1, layout, ppm=20 * n - 50, clock_ppm=25 - 10 * n, wall_offset=-3.1 * n)
                 for n in range(6)]
        performers = [part.perform(host) for part, host in zip(parts, hosts)]
        frequencies = [frequency for part in parts for frequency in part.frequencies]
        reference, decoder = one_decoder(layout, tones(*frequencies))
        for n, part in enumerate(parts):
            part.render(reference, 1 + 3 * n, decoder)
        play(*nodes, *performers, reference, seconds=4)

        self.assert_no_complaint(*nodes, *performers)
        late_frames = np.concatenate([self.assert_as_one(nodes, reference, f, 3.7) for f in frequencies])
        self.assertLess(np.ptp(late_frames), 2)
        self.assertLess(np.abs(late_frames).max(), 2)

    def test_a_rebooted_node_falls_back_in(self):
        part, host = Part((100, 150, 200), 3, "40 20", "100 10"), self.lan.host()
        before, after = node(host, 1, seconds=0.7), node(host, 1, begin=1.7, ppm=40)
        steady, performer = node(self.lan.host(), 1), part.perform(self.lan.host())
        health = performer.box("aoo_dome_health").watch()
        health.at(0.1, "connect")
        reference, decoder = one_decoder("dome48.txt", tones(*part.frequencies))
        part.render(reference, 1, decoder)
        play(before, after, steady, performer, reference, seconds=4.8)

        self.assert_no_complaint(before, after, steady, performer)
        for frequency in part.frequencies:
            rebooted, other = (self.assert_as_one([pd], reference, frequency, 4.5, slice(8)) for pd in (after, steady))
            np.testing.assert_allclose(rebooted, other, atol=2)
        reports = [event for event in health.events("node") if event.atoms[-1] == host.ipv4]
        self.assertEqual({event.seconds > 1.7 for event in reports}, {False, True})
        self.assertEqual([event for event in reports if 1 < event.seconds < 1.7], [])
        number, level_db, dropouts, needed_ms, _ = reports[-1].atoms
        self.assertEqual((number, dropouts, needed_ms), (1, 0, 0))
        self.assertGreater(level_db, 70)

    def test_a_node_that_boots_before_its_network_joins_when_that_is_up(self):
        host, performer = self.lan.host(), Part((100, 150, 200), 3, "40 20", "100 10").perform(self.lan.host())
        host.run("ip route del default; ip link set eth0 down")
        health = performer.box("aoo_dome_health").watch()
        health.at(0.1, "connect")
        early = node(host, 1, first=["interface eth0"])
        cable = Actor(host).run(0.5, "ip link set eth0 up; sleep 1.2")
        play(early, performer, seconds=3.5, actors=[cable])

        self.assertIn("eth0", early.window[0])
        self.assertAlmostEqual(abs(phasors(early, 100, 3.2)[2]), 0.2, delta=0.01)
        self.assertTrue(health.events("node"))

    def health_rows(self, setups):
        """What a list that expects three nodes ends up saying."""
        performer, nodes = Pd(self.lan.host()), [node(self.lan.host(), *setup) for setup in setups]
        health = performer.box("aoo_dome_health")
        health.at(0.1, "nodes 3", "connect")
        rows = [performer.label(f"row-{n}") for n in range(1, 5)]
        play(performer, *nodes, seconds=3)
        self.assert_no_complaint(performer, *nodes)
        return [row(3) for row in rows]

    def test_the_list_tells_of_nodes_that_are_missing_or_set_up_wrongly(self):
        for setups, words in (([(1,), (2, self.calibrated_layout())], ["silent", "silent", "no answer", "not in this layout"]),
                              ([(1,), (2,), (2,)], ["silent", "two machines"]),
                              ([(1,), (2, "dome48.txt", ["latency 30"])], ["differ (latency 25", "differ (latency 30"]),
                              ([(1, "ring8.txt"), (2,)], ["differ", "differ"])):
            for row, word in zip(self.health_rows(setups), words):
                self.assertIn(word, row)

    def test_notes_are_in_place_from_their_attack_and_silence_is_not_sent(self):
        """The source moves in silence, before the second node has booted."""
        signal = np.zeros((5 * RATE, 1))
        for begin in (0.5, 3.9):
            signal[int(begin * RATE):][:RATE // 10] = tones(200)[:RATE // 10]
        host = self.lan.host()
        performer, tap = Pd(host, signal=signal), Actor(host, capture="eth0")
        source = feed(performer, 1, performer.box("aoo_dome_source~"))
        source.at(0.1, "position 90 0", "connect")
        source.at(1, "position -90 0")
        nodes = [node(self.lan.host(), 1, "stereo.txt", begin=begin) for begin in (0, 2.4)]
        play(performer, *nodes, seconds=4.2, actors=[tap])

        self.assert_no_complaint(performer, *nodes)
        for pd, begin, near, far in ((nodes[0], 0.5, 0, 1), (nodes[0], 3.9, 1, 0), (nodes[1], 3.9, 1, 0)):
            note, opposite = (heard(pd, begin, begin + 0.2, channel) for channel in (near, far))
            self.assertAlmostEqual(np.sum(note ** 2) / np.sum(tones(200)[:RATE // 10] ** 2), 1, delta=0.1)
            self.assertLess(np.abs(opposite).max(), 0.25 * np.abs(note).max())
        self.assertEqual(tap.packets("data", since=2.3, until=3.8, is_outgoing=True), [])
        self.assertEqual({packet.target for packet in tap.packets("data", is_outgoing=True)}, {GROUP})

    def test_a_move_lands_at_the_same_sample_on_all_nodes(self):
        performer = Pd(self.lan.host(), signal=np.full((64, 1), 0.5))
        source = feed(performer, 1, performer.box("aoo_dome_source~"))
        source.at(0.1, "position 90 0", "connect")
        source.at(1.5004, "position -90 0")
        nodes = [node(self.lan.host(), 1, "stereo.txt", begin=begin) for begin in (0, 0.0005, 0.0009)]
        play(performer, *nodes, seconds=1.7)

        halfway = [pd.time_of(int(pd.frame_at(1.4)) + np.argmax(heard(pd, 1.4, 1.65, 1) > heard(pd, 1.4, 1.65, 0)))
                   for pd in nodes]
        self.assertLess(np.ptp(halfway) * RATE, 3)
        self.assertAlmostEqual(halfway[0], 1.5004 + 0.025 + 0.01, delta=0.003)

    def test_a_source_that_has_gone_leaves_its_place_to_another(self):
        performer = Pd(self.lan.host(), signal=tones(100, 200))
        crowd = [feed(performer, 1, performer.box("aoo_dome_source~")) for _ in range(33)]
        latecomer = feed(performer, 2, performer.box("aoo_dome_source~"))
        for source in crowd:
            source.at(0.1, "connect")
            source.at(0.4, "disconnect")
        latecomer.at(11.6, "position -90 0", "connect")
        player = node(self.lan.host(), 1, "stereo.txt")
        play(performer, player, seconds=12)

        self.assertEqual(player.window, ["aoo_dome_node~: no room for more than 32 sources"])
        self.assertAlmostEqual(np.linalg.norm(phasors(player, 100, 0.18)) / 0.2, 32, delta=4)
        self.assertAlmostEqual(abs(phasors(player, 200, 11.75)[1]), 0.2, delta=0.02)

    def test_a_key_keeps_others_out_in_every_way(self):
        parts = [Part((100, 150, 200), 1, "0 0", "0 0"), Part((250, 300, 350), 1, "0 0", "0 0")]
        member, stranger = (part.perform(self.lan.host()) for part in parts)
        health = member.box("aoo_dome_health").watch()
        health.at(0.1, "connect")
        for box in (health, *member.senders):
            box.at(0, "key open sesame")
        keyed = node(self.lan.host(), 1, first=["key open sesame"])
        play(keyed, member, stranger, seconds=2)

        levels = [[abs(phasors(keyed, frequency, 1.7)[0]) for frequency in part.frequencies] for part in parts]
        self.assertGreater(min(levels[0]), 0.05)
        self.assertLess(max(levels[1]), 0.001)
        self.assertTrue(health.events("node"))

    def test_a_node_that_is_started_wrongly_says_why_and_sends_nothing(self):
        host = self.lan.host()
        complaints = {"missing.txt 1": "no file 'missing.txt'", "dome48.txt 7": "no speaker 49",
                      "dome48.txt 1.5": "node number", "dome48.txt": "node number", "3 dome48.txt": "node number"}
        nodes = {arguments: node(host, "", arguments) for arguments in complaints}
        tap = Actor(host, capture="eth0")
        play(*nodes.values(), seconds=0.7, actors=[tap])
        for arguments, complaint in complaints.items():
            self.assertIn(complaint, "".join(nodes[arguments].window))
        self.assertEqual(tap.captured, [])

    @unittest.skipIf(has_multichannel(), "newer Pds take clicks only with their GUI")
    def test_the_performers_patch_under_the_mouse(self):
        """Source 1 is dragged to the left, speaker 7 is picked, and the test steps on into the second node."""
        path = LIBRARY / "aoo_dome_performer.pd"
        performer = Pd(self.lan.host(), dsp=False, signal=tones(200))
        performer.open(path)

        def drag(seconds, start, end):
            steps = ("vis 1", "mouse %d %d 1 0" % start, "motion %d %d 0" % end, "mouseup %d %d 1" % end)
            performer.at(seconds, *(f"pd-{path.name} {step}" for step in steps))

        def press(seconds, name, right=4):
            x, y = map(int, re.search(rf"#X obj (\d+) (\d+) (tgl|hradio) .*0-{name} ", path.read_text()).groups()[:2])
            drag(seconds, (x + right, y + 4), (x + right, y + 4))

        press(0.1, "connect")
        press(0.1, "input-1", right=30)
        drag(0.8, (128, 108), (45, 230))
        press(1.3, "input-1")
        drag(1.4, (94, 347), (94, 347))
        press(1.5, "test")
        press(1.6, "step")
        nodes = [node(self.lan.host(), n) for n in (1, 2)]
        play(performer, *nodes, seconds=3.3)

        def loudest(since):
            return 1 + np.argmax([np.std(heard(pd, since, since + 0.15, c)) for pd in nodes for c in range(8)])

        self.assert_no_complaint(performer, *nodes)
        self.assertIn(loudest(0.6), (2, 3))
        self.assertEqual(loudest(1.1), 5)
        self.assertEqual([loudest(1.7 + 0.6 * step) for step in range(3)], [7, 8, 9])
