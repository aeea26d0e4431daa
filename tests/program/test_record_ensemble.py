"""`aoo record --ensemble`, with the real players' patches, in network namespaces."""
import os
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
import sounds
from programs import Program, simulate

sys.path.append(str(Path(__file__).resolve().parents[1] / "pd"))
from ensemble import LEVEL, Player, tones  # noqa: E402
from lan import Lan  # noqa: E402
from patches import RATE, symbol  # noqa: E402
from rendezvous import Server  # noqa: E402

TALKBACK_HZ = 1100


class Ensemble(unittest.TestCase):
    def setUp(self):
        self.scratch = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.folder = self.scratch / "take"
        self.lan = self.enterContext(Lan())

    def record(self, pds, *words, seconds, **more):
        recorder = Program(["record", "--ensemble", "--json", "--seconds", seconds, *words, self.folder],
                           launcher=self.lan.host().launcher, **more)
        for pd in pds:
            pd.write_patch()
        simulate([recorder], pds, seconds=seconds + 0.5)
        for pd in pds:
            pd.read_log()
        self.assertEqual(recorder.status, 0, recorder.err)
        self.assertEqual(os.listdir(self.scratch), ["take"])
        self.tracks = {name: sounds.read(self.folder / name)[0] for name in os.listdir(self.folder)}
        self.assertEqual({track.shape for track in self.tracks.values()}, {(seconds * RATE, 1)})
        return recorder

    def assert_holds_only(self, name, hz, since, until):
        samples = self.tracks[name][int(since * RATE):int(until * RATE), 0]
        window = np.hanning(len(samples))
        spectrum = np.abs(np.fft.rfft(samples * window)) * 2 / window.sum()
        is_near = np.abs(np.fft.rfftfreq(len(samples), 1 / RATE) - hz) < 50
        self.assertAlmostEqual(spectrum[is_near].max(), LEVEL, delta=0.1 * LEVEL)
        self.assertLess(spectrum[~is_near].max(), LEVEL / 1000)

    def test_on_the_local_network_each_player_has_a_file_and_talkback_has_none(self):
        anna = Player(self.lan.host(), "Anna Maria", tones(500, TALKBACK_HZ), ppm=60)
        namesake = Player(self.lan.host(), "Anna Maria", tones(600, 0), begin=1.5)
        before = Player(self.lan.host(), "", tones(700, 0), seconds=2)
        after = Player(self.lan.host(), "", tones(900, 0), begin=2.5)
        for player in before, after:
            player.tell(player.begin, f"name {symbol('../Zoë')}")
        anna.tell(0.5, "talk 1")
        recorder = self.record([anna, namesake, before, after], "--wait", 1, seconds=4)

        self.assertCountEqual(self.tracks, ["Anna Maria.wav", "Anna Maria 2.wav", "_._Zoë.wav"])
        self.assert_holds_only("Anna Maria.wav", 500, 1, 4)
        self.assert_holds_only("Anna Maria 2.wav", 600, 3, 4)
        self.assert_holds_only("_._Zoë.wav", 700, 1, 1.9)
        self.assert_holds_only("_._Zoë.wav", 900, 3.5, 4)
        gaps = {file["name"]: file["gaps"] for file in recorder.events("file")}
        self.assertEqual((gaps["Anna Maria"], gaps["Anna Maria 2"]), ([], []))
        gap, = gaps["../Zoë"]
        self.assertAlmostEqual(gap["at_seconds"], 2, delta=0.05)
        self.assertLess(gap["seconds"], 1.5)
        self.assertCountEqual(anna.seats().values(), [["Anna Maria"], ["../Zoë"]])

    def test_through_a_server_with_a_key(self):
        host = self.lan.host()
        server = Server(7078, host)
        players = [Player(self.lan.host(), "", tones(hz, TALKBACK_HZ)) for hz in (500, 700)]
        for player, name in zip(players, ("Anna Maria", "Zoë; 7")):
            player.tell(0, f"internet {host.ipv4} 7078 {symbol('our band!')}", "key open up", f"name {symbol(name)}")
            player.tell(0.5, "talk 1")
        self.record([server.pd, *players], "--server", host.ipv4, "--group", "our band!", seconds=2.5, begin=0.2,
                    env={"AOO_KEY": "open up"})
        self.assertCountEqual(self.tracks, ["Anna Maria.wav", "Zoë_ 7.wav"])
        self.assert_holds_only("Anna Maria.wav", 500, 1.3, 2.3)
        self.assert_holds_only("Zoë_ 7.wav", 700, 1.3, 2.3)
        self.assertEqual([list(player.seats().values()) for player in players], [[["Zoë; 7"]], [["Anna Maria"]]])
