"""RTP between our own objects, in simulated time: files, groups, guards and mistakes."""
import tempfile
from pathlib import Path

from actor import Actor
from cases import Case, constant
from lan import Lan
from patches import Pd, play, symbol, tone

SDP = """v=0
o=- 1 1 IN IP4 {sender}
s=device
c=IN IP4 {group}/32
t=0 0
m=audio 5004 RTP/AVP 97
{filter}a=rtpmap:97 L24/48000/1
a=ts-refclk:ptp=IEEE1588-2008:00-1D-C1-FF-FE-00-00-01:0
a=mediaclk:direct=0
"""
URL = "rtsp://127.0.0.1:8554/hall"


class Rtp(Case):
    def setUp(self):
        self.lan, self.folder = self.enter(Lan()), Path(self.enter(tempfile.TemporaryDirectory()))

    def file(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-16", newline="\r\n")
        return symbol(self.folder / name)

    def test_groups_and_source_filters_keep_streams_on_one_port_apart(self):
        a, b, c = self.lan.host(), self.lan.host(), self.lan.host()
        first, second, far = Pd(a, signal=constant(0.125, 0.5)), Pd(b, signal=constant(0.25)), Pd(c)
        for pd, channel, group in ((first, 0, "239.69.0.1"), (second, 0, "239.69.0.1"), (first, 1, "239.69.0.2")):
            pd.object("aoo_send~ 1", ins=1, first_channel=channel).at(0.1, "protocol rtp", f"add {group} 5004", "start")
        only_b = f"a=source-filter: incl IN IP4 239.69.0.1 {b.ipv4}\n"
        cases = [("239.69.0.1", "", 0.375), ("239.69.0.1", only_b, 0.25), ("239.69.0.2", "", 0.5)]
        for n, (group, source_filter, _) in enumerate(cases):
            name = self.file(f"{n}.sdp", SDP.format(sender=b.ipv4, group=group, filter=source_filter))
            far.object(f"aoo_receive~ 1 0 {n}", outs=1, first_channel=n).at(0, f"sdp {name}")
        play(first, second, far, seconds=0.6)
        self.assert_no_complaint(first, second)
        self.assert_error(far.window, a.ipv4, "source-filter")
        for n, (*_, level) in enumerate(cases):
            self.assert_level(far, 0.3, 0.6, level, n)

    def test_packets_leave_evenly_from_a_host_with_a_long_buffer(self):
        a, b = self.lan.host(), self.lan.host()
        near, far, tap = Pd(a, signal=tone(), period=1024), Pd(b), Actor(a, capture="eth0")
        sender = near.object("aoo_send~ 1 6000", ins=1)
        sender.at(1, "protocol rtp", f"add {b.ipv4} 5004", "start")
        far.object("aoo_receive~ 1 5004 1 5", outs=1).at(0, "rtp L24 48000 1")
        play(near, far, seconds=3.5, actors=[tap])
        times = [packet.seconds for packet in tap.packets(target_port=5004, since=1.1, until=3.1)]
        self.assertAlmostEqual(len(times), 2000, delta=2)
        self.assertLess(max(abs(later - earlier - 1e-3) for earlier, later in zip(times, times[1:])), 0.3e-3)
        self.assert_clean(far, 1.2, 3.5)
        self.assertTrue(tap.packets(target_port=5005) and sender.events("ping"))

    def test_audio_plays_though_the_port_for_rtcp_is_taken(self):
        host = self.lan.lone_host()
        other, pd = Pd(host), Pd(host, signal=tone())
        other.box("netreceive -u -b 5005")
        pd.object("aoo_receive~ 1 5004", outs=1).at(0.1, "rtp L24 48000 1")
        pd.object("aoo_send~ 1", ins=1).at(0.1, "protocol rtp", "add 127.0.0.1 5004", "start")
        play(other, pd, seconds=0.5)
        self.assert_error(pd.window, 5005, "RTP goes on")
        self.assert_clean(pd, 0.2, 0.5)

    def test_a_stream_is_picked_by_name_and_followed(self):
        near, far = Pd(self.lan.host(), signal=tone()), Pd(self.lan.host())
        sender, receiver = near.object("aoo_send~ 1", ins=1), far.object("aoo_receive~ 1", outs=1)
        receiver.at(0, "sap_list", "sap main hall")
        sender.at(0.1, "protocol rtp", "add 239.69.0.1 5004", "sap main hall", "start")
        sender.at(0.6, "remove", "format pcm 1 64 48000 2", "add 239.69.0.2 5006")
        sender.at(1.2, "sap")
        play(near, far, seconds=1.4)
        self.assert_no_complaint(near, far)
        self.assertEqual(receiver.said("sap", "sap_gone"), [
            "sap main hall 239.69.0.1 5004 L24 48000 1", "sap_gone main hall",
            "sap main hall 239.69.0.2 5006 L16 48000 1", "sap_gone main hall"])
        self.assert_clean(far, 0.3, 0.6)
        self.assert_clean(far, 0.8, 1.4)

    def test_rtsp_obeys_allow_and_key_and_comes_back(self):
        pd = Pd(self.lan.lone_host(), signal=tone())
        sender, receiver = pd.object("aoo_send~ 1", ins=1), pd.object("aoo_receive~ 1", outs=1)
        sender.at(0, "rtsp 8554 hall", "start")
        receiver.at(0.1, "rtsp rtsp://quick.test:8554/hall")
        sender.at(0.7, "allow 10.0.0.0/8")
        sender.at(1.5, "allow")
        sender.at(3, "key secret")
        play(pd, seconds=4)
        self.assert_clean(pd, 0.5, 0.7)
        self.assert_silent(pd, 0.9, 1.5)
        self.assert_clean(pd, 2.7, 3)
        self.assert_silent(pd, 3.2, 4)
        self.assertEqual([event.name for event in sender.events("add", "remove")], ["add", "remove"] * 2)

    def test_rtsp_follows_the_format_until_rtp_off(self):
        pd = Pd(self.lan.lone_host(), signal=tone())
        sender, receiver = pd.object("aoo_send~ 1", ins=1), pd.object("aoo_receive~ 1", outs=1)
        sender.at(0, "rtsp 8554 hall", "start")
        receiver.at(0, f"rtsp {URL}")
        sender.at(0.5, "format pcm 1 64 32000")
        receiver.at(1.5, "rtp off")
        play(pd, seconds=1.8)
        self.assert_error(pd.window, URL, "trying again")
        self.assert_clean(pd, 1.35, 1.5)
        self.assert_clean(pd, 0.35, 0.5)
        self.assert_silent(pd, 1.6, 1.8)
        self.assertEqual(len(sender.events("remove", since=1.5)), 1)

    def test_mistakes_are_named(self):
        pd = Pd(self.lan.lone_host())
        sender, receiver = pd.object("aoo_send~ 2"), pd.object("aoo_receive~ 2 5004", outs=2)
        speex = self.file("speex.sdp", "m=audio 5004 RTP/AVP 97\na=rtpmap:97 speex/16000\n")
        cases = [
            (receiver, ["rtp L20 48000 2"], "L16"), (receiver, ["rtp L24 48000 65"], "64"),
            (receiver, ["rtp L24 48000 2 72"], "96 to 127"), (receiver, [f"sdp {speex}"], "line 2: the codec is speex"),
            (receiver, ["sdp missing.sdp"], "missing.sdp"), (receiver, [f"sdp {symbol(self.folder)}"], "regular"),
            (receiver, ["rtsp http://127.0.0.1/"], "rtsp://"), (receiver, ["rtsp rtsp://nowhere.test/a"], "nowhere.test"),
            (sender, ["sdp out.sdp"], "protocol rtp"), (sender, ["sap hall"], "protocol rtp"),
            (sender, ["rtsp 8554"], "name"), (sender, ["packet_time 0"], "0.1"),
            (sender, ["protocol rtp", "add 127.0.0.1 5004", "sdp missing/out.sdp"], "missing/out.sdp"),
            (receiver, ["rtp L24 48000 5"], ""), (sender, ["start"], "channels"),
            (receiver, ["rtp opus 44100 2"], "48000"), (pd.object("aoo_send~ 3"), ["format opus", "sap hall"], "1 or 2 channels"),
            (sender, ["key secret", "rtsp 8554 hall"], "key"),
        ]
        steps = [target.at(0.1 * n, *messages) for n, (target, messages, _) in enumerate(cases)]
        play(pd, seconds=0.1 * len(cases))
        for step, (*_, word) in zip(steps, cases):
            with self.subTest(step.text):
                self.assertIn(word, " ".join(step.window))
