"""`aoo list`, and targets that are names, groups and peers, among hosts in network namespaces."""
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
import sounds
from programs import LIBRARY, Program, simulate
from stage import Box, Machine, free_ports

sys.path.append(str(Path(__file__).resolve().parents[1] / "pd"))
from lan import Lan  # noqa: E402


class Finding(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.samples = sounds.random_samples(4, 8000, 1)
        self.sent = sounds.write(self.folder / "sent.wav", self.samples, 8000)

    def receiver(self, name, *words, **more):
        return Program(["receive", "--exact", "--file", self.folder / f"{name}.wav", "--latency", 100, *words], **more)

    def heard(self, name):
        return sounds.sounding(sounds.read(self.folder / f"{name}.wav")[0])

    def test_a_name_is_waited_for_and_followed_to_another_host(self):
        with Lan() as lan:
            a, b, c = lan.host(), lan.host(), lan.host()
            sender = Program(["send", "--file", self.sent, "--json", "Stage left"], launcher=a.launcher)
            first = self.receiver("first", "--port", 9000, "--announce", "Stage left", launcher=b.launcher, begin=1,
                                  signals=[(2.5, "TERM")])
            second = self.receiver("second", "--port", 9100, "--id", 4, "--announce", "Stage left", launcher=c.launcher,
                                   begin=3, signals=[(6, "TERM")])
            simulate([sender, first, second], seconds=7)
        self.assertEqual([program.status for program in (sender, first, second)], [0, 0, 0], sender.err)
        self.assertEqual([(event["event"], event["endpoint"]) for event in sender.events() if event["event"] in ("add", "remove")][:3],
                         [("add", f"{b.ipv4}:9000/1"), ("remove", f"{b.ipv4}:9000/1"), ("add", f"{c.ipv4}:9100/4")])
        np.testing.assert_array_equal(self.heard("first")[:8000], self.samples[:8000])
        np.testing.assert_array_equal(self.heard("second")[-8000:], self.samples[-8000:])

    def test_list_shows_both_kinds_of_announcement_and_multicast_and_ipv6_arrive(self):
        name = 'Ha"ll\\ \033[2J\u00e9'
        with Lan() as lan:
            a, b = lan.host(), lan.host()
            sender = Program(["send", "--file", self.sent, "--port", 8000, "--announce", name, "--sap", "Choir",
                              "rtp://239.1.2.3:5004", "239.1.2.4:9000", f"[{b.ipv6}]:9001/2"], launcher=a.launcher, begin=0.2)
            plain, as_json = (Program(["list", *words], launcher=b.launcher) for words in ([], ["--json"]))
            ending = dict(launcher=b.launcher, signals=[(5, "TERM")])
            receivers = [self.receiver("sap", "--sap", "Choir", **ending), self.receiver("six", "--port", 9001, "--id", 2, **ending),
                         self.receiver("group", "--port", 9000, "--multicast", "239.1.2.4", **ending)]
            simulate([sender, plain, as_json, *receivers], seconds=6)
        self.assertEqual([program.status for program in (sender, plain, as_json, *receivers)], [0] * 6, sender.err)
        self.assertEqual(sorted(" ".join(line.split()) for line in plain.out.decode().splitlines()),
                         ["sap 239.1.2.3:5004 Choir (pcm16, 1 channel at 8000 Hz)", f'source {a.ipv4}:8000/1 Ha"ll\\ ?[2J\u00e9'])
        self.assertEqual(sorted(event["name"] for event in as_json.events("found")), ["Choir", name])
        for way in "six", "group":
            np.testing.assert_array_equal(self.heard(way), self.samples)
        np.testing.assert_array_equal(self.heard("sap")[-8000:], self.samples[-8000:])

    def test_peers_of_a_group(self):
        server, *ports = free_ports(3)
        (self.folder / "password").write_text("secret\n")
        pd = Machine(LIBRARY, [Box(f"aoo_server {server}")])

        def group(user):
            return ["--server", f"127.0.0.1:{server}", "--group", "band", "--user", user]

        ending = dict(begin=0.1, signals=[(6, "TERM")], env={"AOO_GROUP_PASSWORD": "secret"})
        receivers = [self.receiver(user, "--port", port, *group(user), **ending) for user, port in zip(("bob", "eve"), ports)]
        to_one, to_all = (Program(["send", "--file", self.sent, "--seconds", 1, "--password-file", self.folder / "password",
                                   *group(user), target], begin=begin)
                          for user, target, begin in (("ann", "bob@band", 0.5), ("joe", "@band", 3.5)))
        simulate([to_one, to_all, *receivers], [pd], seconds=6.5)
        self.assertEqual([program.status for program in (to_one, to_all, *receivers)], [0] * 4, to_one.err + to_all.err)
        np.testing.assert_array_equal(self.heard("bob")[:8000], self.samples[:8000])
        self.assertIn("ann@band/1 has started", receivers[0].err)
        self.assertNotIn("ann@band/1", receivers[1].err)
        for user in "bob", "eve":
            np.testing.assert_array_equal(self.heard(user)[-6000:], self.samples[2000:8000])
