"""SDP, SAP and RTSP in the forms that other programs and devices use, in simulated time."""
import struct
import tempfile
from pathlib import Path

from actor import Actor
from cases import Case, constant
from describing_server import DescribingServer
from lan import Lan
from patches import Pd, play, symbol, tone

DESKTOP_GROUP = "224.0.0.56"


def sdp(group, port=5004, name="device", more=""):
    return (f"v=0\r\no=- {port} 1 IN IP4 10.77.0.1\r\ns={name}\r\nc=IN IP4 {group}/1\r\nt=0 0\r\n"
            f"m=audio {port} RTP/AVP 97\r\na=rtpmap:97 L24/48000/1\r\n{more}")


def announcement(text):
    return b"\x20\0\0\1\x0a\x4d\0\1application/sdp\0" + text.encode()


class Sessions(Case):
    def setUp(self):
        self.lan, self.folder = self.enter(Lan()), Path(self.enter(tempfile.TemporaryDirectory()))

    def file(self, name, text):
        (self.folder / name).write_text(text)
        return symbol(self.folder / name)

    def levels_to(self, host, *targets):
        """A Pd that sends 1/8 to the first target, 2/8 to the second, and so on."""
        pd = Pd(host, signal=constant(*((n + 1) / 8 for n in range(len(targets)))))
        for n, target in enumerate(targets):
            pd.object("aoo_send~ 1", ins=1, first_channel=n).at(0, "protocol rtp", f"add {target}", "start")
        return pd

    def test_a_filter_for_any_sender_plays_and_a_real_one_is_reported(self):
        a, b = self.lan.host(), self.lan.host()
        near, far = self.levels_to(a, "239.69.0.1 5004"), Pd(b)
        for n, sender in enumerate(["0.0.0.0", "10.77.0.99"]):
            name = self.file(f"{n}.sdp", sdp("239.69.0.1", more=f"a=source-filter: incl IN IP4 239.69.0.1 {sender}\n"))
            far.object(f"aoo_receive~ 1 0 {n}", outs=1, first_channel=n).at(0, f"sdp {name}")
        play(near, far, seconds=0.5)
        self.assert_level(far, 0.3, 0.5, 1 / 8)
        self.assert_silent(far, 0, 0.5, 1)
        self.assert_error(far.window, a.ipv4, "source-filter")

    def test_a_stream_to_the_desktop_group_is_announced_as_pulseaudio_needs_it(self):
        host = self.lan.host()
        pd, tap = Pd(host), Actor(host, capture="eth0")
        sender = pd.object("aoo_send~ 2")
        sender.at(0, "protocol rtp", "format pcm 2 64 48000 2", f"add {DESKTOP_GROUP} 46000", "sap hall", "start",
                  f"sdp {symbol(self.folder)}/hall.sdp")
        wide = sender.at(0.2, "format pcm 2 64 48000 3")
        play(pd, seconds=0.3, actors=[tap])
        self.assertEqual(pd.window, wide.window)
        self.assertIn("format pcm 2 64 48000 2", wide.window[0])
        heard = tap.packets(target_port=9875, until=0.2)
        self.assertCountEqual([packet.target for packet in heard], [DESKTOP_GROUP, "224.2.127.254"])
        for packet in heard:
            self.assertIn(b"application/sdp\0v=0\no=", packet.head)
            self.assertNotIn(b"\r", packet.head[8:])
        self.assertEqual({packet.head[1] & 127 for packet in tap.packets(target_port=46000, until=0.2)}, {127})
        self.assertIn("a=rtpmap:127 L16/48000/2", (self.folder / "hall.sdp").read_text())

    def test_names_with_numbers_match(self):
        a, b = self.lan.host(), self.lan.host()
        names = ["Stage 01", "Mix 02", "Mix 2", "Desk 12345678", "Desk 12345679"]
        near, far, device = self.levels_to(a, *(f"239.69.0.{n + 1} {5004 + 2 * n}" for n in range(5))), Pd(b), Actor(a)
        for n, name in enumerate(names):
            device.send(0.1 + n / 100, announcement(sdp(f"239.69.0.{n + 1}", 5004 + 2 * n, name)), 9875, "239.255.255.255")
        cases = [("Stage 01", 1), ("Mix 2", 3), (symbol("Mix 02"), 2), ("Desk 12345678", 4)]
        for n, (name, _) in enumerate(cases):
            far.object(f"aoo_receive~ 1 0 {n}", outs=1, first_channel=n).at(0, f"sap {name}")
        late = far.object("aoo_receive~ 1 0 9", outs=1, first_channel=4)
        late.at(0, "sap_list")
        late.at(0.2, "sap Stage 01")
        play(near, far, seconds=0.6, actors=[device])
        for n, eighths in enumerate([*(eighths for _, eighths in cases), 1]):
            self.assert_level(far, 0.4, 0.6, eighths / 8, n)
        self.assert_error(far.window[:1], "1.23457e+07")
        self.assert_error(far.window[1:], "Desk 12345678", "Desk 12345679", "backslash")

    def test_both_legs_of_a_redundant_stream_are_joined(self):
        """Each network is down for a while, and the second receiver's legs differ in their ports."""
        senders, far = [Actor(self.lan.host(0)), Actor(self.lan.host(1))], Pd(self.lan.host(0, 1))
        for n, ports in enumerate([(5004, 5004), (6000, 6010)]):
            text = "v=0\ns=pair\na=group:DUP red blue\n"
            for leg, mid in enumerate(["red", "blue"]):
                group = f"239.{leg}.{n}.1"
                text += (f"m=audio {ports[leg]} RTP/AVP 96\nc=IN IP4 {group}/32\na=rtpmap:96 L16/8000/1\n"
                         f"a=source-filter: incl IN IP4 {group} 10.77.{leg}.{leg + 1}\na=mid:{mid}\n")
                for seq in range(80):
                    if seq // 20 != leg + 1:
                        packet = struct.pack(">BBHII", 0x80, 96, seq, 80 * seq, 7) + b"\x20\0" * 80
                        senders[leg].send(0.1 + seq / 100, packet, ports[leg], group)
            far.object(f"aoo_receive~ 1 0 {n} 50", outs=1, first_channel=n).at(0, f"sdp {self.file(f'{n}.sdp', text)}")
        play(far, seconds=0.9, actors=senders)
        self.assert_no_complaint(far)
        for n in range(2):
            self.assert_level(far, 0.25, 0.88, 0.25, n)

    def test_the_group_of_a_server_that_only_describes_is_joined(self):
        a, b = self.lan.host(), self.lan.host()
        near, far = self.levels_to(a, "239.69.0.1 5004"), Pd(b)
        servers = [DescribingServer(a, 8554 + n, manner, [(0, sdp("239.69.0.1"))])
                   for n, manner in enumerate(["refuse", "hang up", "ignore"])]
        for n in range(3):
            far.object(f"aoo_receive~ 1 0 {n}", outs=1, first_channel=n).at(0, f"rtsp rtsp://{a.ipv4}:{8554 + n}/by-id/1")
        play(near, far, seconds=2.6, actors=servers)
        self.assert_no_complaint(far)
        for n, since in enumerate([0.4, 0.4, 2.4]):
            self.assert_level(far, since, 2.6, 1 / 8, n)
            self.assertEqual(servers[n].methods.count("DESCRIBE"), 1)

    def test_a_server_that_only_describes_is_followed(self):
        a, b = self.lan.host(), self.lan.host()
        near, far = self.levels_to(a, "239.69.0.1 5004", "239.69.0.2 5006"), Pd(b)
        server = DescribingServer(a, 8554, "refuse", [(0, sdp("239.69.0.1")), (5, sdp("239.69.0.2", 5006))])
        far.object("aoo_receive~ 1", outs=1).at(0, f"rtsp rtsp://{a.ipv4}:8554/by-id/1")
        play(near, far, seconds=10.8, actors=[server])
        self.assert_no_complaint(far)
        self.assert_level(far, 0.4, 10, 1 / 8)
        self.assert_level(far, 10.6, 10.8, 2 / 8)
        self.assertEqual(server.methods, ["DESCRIBE", "SETUP", "SETUP", "DESCRIBE"])

    def test_audio_comes_by_tcp_only_where_udp_is_blocked(self):
        a, b, c = self.lan.host(), self.lan.host(), self.lan.host()
        b.drop("input", "meta l4proto udp")
        near, blocked, free, tap = Pd(a, signal=tone()), Pd(b), Pd(c), Actor(a, capture="eth0")
        sender = near.object("aoo_send~ 1", ins=1)
        sender.at(0, "rtsp 8554 hall", "start")
        receiver = blocked.object("aoo_receive~ 1 0 1 10", outs=1)
        for box in (receiver, free.object("aoo_receive~ 1", outs=1)):
            box.at(0.1, f"rtsp rtsp://{a.ipv4}:8554/hall")
        receiver.at(5.5, "rtp off")
        play(near, blocked, free, seconds=5.7, actors=[tap])
        self.assert_no_complaint(near, blocked, free)
        self.assert_clean(blocked, 2.8, 5.5)
        self.assert_clean(free, 0.5, 5.7)
        self.assertTrue(tap.packets(target=c.ipv4, since=5))
        self.assertEqual(tap.packets(target=b.ipv4, since=3.5), [])
        self.assertIn(b.ipv4, [event.atoms[0] for event in sender.events("ping")])  # RTCP goes both ways
        self.assertEqual(len(sender.events("remove", since=5.5)), 1)

    def test_either_end_can_be_deleted_while_audio_comes_by_tcp(self):
        a, b = self.lan.host(), self.lan.host()
        b.drop("input", "meta l4proto udp")
        spoiling = ["env", "MALLOC_PERTURB_=165"]  # of what is freed
        near, far = Pd(a, signal=tone(), launcher=spoiling), Pd(b, launcher=spoiling)
        near.subpatch("room", ["#X obj 0 0 aoo_send~ 1 6000;", "#X obj 0 0 r sender;", "#X connect 1 0 0 0;"])
        near.at(0, "sender rtsp 8554 room", "sender start")
        lasting = near.object("aoo_send~ 1", ins=1)
        lasting.at(0, "rtsp 8555 hall", "start")
        far.subpatch("room", ["#X obj 0 0 aoo_receive~ 1 7000;", "#X obj 0 0 r receiver;", "#X connect 1 0 0 0;"])
        far.at(0.1, f"receiver rtsp rtsp://{a.ipv4}:8555/hall")
        receiver = far.object("aoo_receive~ 1", outs=1)
        receiver.at(0.1, f"rtsp rtsp://{a.ipv4}:8554/room")
        for pd in (near, far):
            pd.at(4, "pd-room clear")
        play(near, far, seconds=4.3)
        self.assertTrue(receiver.events("start", until=4))
        self.assert_error(far.window, "8554/room", "closed the connection")
        self.assertEqual(len(lasting.events("remove", since=4)), 1)
