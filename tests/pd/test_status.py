"""`status`: each cause of silence is brought about, and has to be named, and no other."""
import re
import struct
import tempfile
from pathlib import Path

from actor import Actor
from cases import Case, Link, constant, heard
from patches import Pd, play, tone
from stage import free_ports


def rtp(number, payload_type):
    return struct.pack(">BBHII", 0x80, payload_type, number, 480 * number, 7) + b"\x10\0" * 480


class StatusCase(Case):
    def assert_status(self, step, *causes, words=(), far_end=None):
        """Each answer is also a plain line in Pd's window. `words` are in the last."""
        answers = [event.atoms for event in step.events if event.name == "status"]
        self.assertEqual([atoms[0] for atoms in answers], list(causes), answers)
        printed = [line.split(": ", 1)[1] for line in step.window if line.startswith("aoo_")]
        self.assertEqual(printed, [atoms[1] for atoms in answers])
        for word in words:
            self.assertIn(word, printed[-1])
        if far_end:
            self.assertEqual("%s %d %d" % tuple(answers[-1][2:]), far_end)
        return printed[-1]


class Receiver(StatusCase):
    def test_what_is_wrong_here(self):
        pd, (port,) = Pd(dsp=False), free_ports(1)
        receiver, twin = pd.object("aoo_receive~ 1", outs=1), pd.object("aoo_receive~ 1", outs=1)
        bare = receiver.at(0.05, "status")
        pd.at(0.1, "pd dsp 1")
        alone = receiver.at(0.15, f"set {port} 3", "status")
        taken = twin.at(0.2, f"set {port} 3", "status")
        locked = receiver.at(0.25, "key inf 1e+99", "status")
        pd.subpatch("off", ["#X obj 0 0 receive to-off;", "#X obj 0 30 aoo_receive~;", "#X obj 99 0 switch~;", "#X connect 0 0 1 0;"])
        switched = pd.at(0.3, "to-off status")
        play(pd, seconds=0.35)
        self.assert_status(bare, "dsp_off", "no_port")
        self.assert_status(alone, "nothing_heard", words=[f"port {port}, id 3"])
        self.assert_status(taken, "no_port", words=[f"port {port}"])
        self.assert_status(locked, "no_key_yet")
        self.assertIn("[switch~]", switched.window[0])

    def test_what_becomes_of_a_stream(self):
        link = Link(latency=100).start()
        receiver, sender, source = link.receiver, link.sender, link.source
        waiting, well = receiver.at(0.15, "status"), receiver.at(0.4, "status")
        muted = receiver.at(0.45, f"gain {source} 0", f"route {source} 1", "status")
        receiver.at(0.5, f"gain {source} 1", f"route {source}")
        sender.at(0.5, f"sink_channel {link.sink} 4")
        moved = receiver.at(0.75, "status")
        sender.at(0.8, "stop")
        stopped = receiver.at(1.1, "status")
        sender.at(1.15, "format null", "start")
        empty = receiver.at(1.4, "status")
        link.far.at(1.45, "pd dsp 0")
        sender.at(1.45, "format pcm", f"sink_channel {link.sink} 0")
        off = receiver.at(1.7, "status")
        link.play(1.75)
        self.assert_status(waiting, "buffering")
        self.assert_status(well, "ok", words=["all is well"], far_end=source)
        self.assert_clean(link.far, 0.3, 0.44)
        self.assert_status(muted, "past_outlets", "gain_zero", far_end=source)
        self.assert_status(moved, "past_outlets", words=["outlet 4"])
        self.assert_status(stopped, "not_sending", far_end=source)
        self.assert_status(empty, "no_audio", words=["null"])
        self.assert_status(off, "dsp_off")

    def test_a_sender_with_a_dead_input_that_then_vanishes(self):
        link = Link(constant(0.0), near=dict(seconds=0.5)).start()
        zeros, gone = link.receiver.at(0.4, "status"), link.receiver.at(1.3, "status")
        link.play(1.4)
        self.assert_status(zeros, "no_audio", words=["only silence"])
        self.assert_status(gone, "nothing_heard", far_end=link.source)

    def test_packets_that_are_not_let_in(self):
        """In each dialect; and once the mistake is mended, it is not told any more."""
        cases = [("id 2", "id 1", "other_id", "to id 1"), ("key sesame", "key", "other_key", "key"),
                 ("allow 127.0.0.2", "allow", "not_allowed", "'allow'")]
        pd, steps = Pd(signal=tone()), []
        for dialect in ("auto", "aoo2", "aoo1"):
            for mistake, mending, cause, words in cases:
                port, = free_ports(1)
                receiver = pd.object(f"aoo_receive~ 1 {port} 1 40", outs=1)
                receiver.at(0, mistake)
                pd.object("aoo_send~ 1", ins=1).at(0.1, f"protocol {dialect}", f"add 127.0.0.1 {port} 1", "start")
                turn = 0.045 * len(steps)
                steps.append((dialect, cause, words, receiver.at(0.4 + turn, "status"), receiver.at(1.4 + turn, "status")))
                receiver.at(0.85, mending)
        play(pd, seconds=1.85)
        for dialect, cause, words, wrong, mended in steps:
            with self.subTest(dialect=dialect, cause=cause):
                self.assert_status(wrong, cause, words=["127.0.0.1", words])
                self.assert_status(mended, "ok")

    def test_another_key_and_the_stream_of_a_neighbour(self):
        link = Link().start("key one")
        link.receiver.at(0, "key two")
        other = link.receiver.at(0.5, "status")
        neighbour = link.far.object(f"aoo_receive~ 1 {link.port} 2", outs=1).at(0.55, "status")
        link.play(0.6)
        self.assert_status(other, "other_key", words=["another key"])
        self.assert_status(neighbour, "nothing_heard")

    def test_rtp_that_is_filtered_and_bytes_that_are_nothing(self):
        pd, actor, ports = Pd(), Actor(), free_ports(4)
        untold, other_type, junk, other_sender = (pd.object(f"aoo_receive~ 1 {port}", outs=1) for port in ports)
        other_type.at(0, "rtp L16 48000 1 96")
        sdp = Path(self.enter(tempfile.TemporaryDirectory())) / "stream.sdp"
        sdp.write_text(f"v=0\ns=test\nc=IN IP4 127.0.0.1\nm=audio {ports[3]} RTP/AVP 97\na=rtpmap:97 L16/48000/1\n"
                       "a=source-filter: incl IN IP4 * 127.0.0.2\n")
        other_sender.at(0, f"sdp {sdp}")
        for n in range(20):
            for port, packet in zip(ports, (rtp(n, 97), rtp(n, 97), b"hello", rtp(n, 97))):
                actor.send(0.1 + n / 100, packet, port)
        steps = [box.at(0.3 + n / 20, "status") for n, box in enumerate((untold, other_type, junk, other_sender))]
        play(pd, seconds=0.5, actors=[actor])
        self.assert_status(steps[0], "filtered", words=["'rtp'"])
        self.assert_status(steps[1], "filtered", words=["payload type"])
        self.assert_status(steps[2], "unreadable")
        self.assert_status(steps[3], "filtered", words=["127.0.0.1", "filter"])

    def test_audio_whose_format_never_comes(self):
        pd, actor, (port,) = Pd(), Actor(), free_ports(1)
        step = pd.object(f"aoo_receive~ 1 {port} 1", outs=1).at(0.2, "status")
        for n in range(5):
            block = struct.pack(">iiidiiiii4x", 1, 77, n, 48000, 0, 4, 1, 0, 4)
            actor.send(0.1 + n / 100, b"/AoO/1/data\0,iiidiiiib\0\0" + block, port)
        play(pd, seconds=0.25, actors=[actor])
        self.assert_status(step, "no_format")

    def test_late_packets_and_the_latency_that_it_advises(self):
        link = Link(latency=3, net=dict(delay_ms=5, jitter_ms=20)).start()
        step = link.receiver.at(1.5, "status")
        link.play(1.6)
        self.assertTrue(link.receiver.events("block_dropped"))
        advice = int(re.search(r"(\d+) ms", self.assert_status(step, "too_late"))[1])
        self.assertLess(advice, 100)

        link = Link(latency=3 + advice, net=dict(delay_ms=5, jitter_ms=20)).start()
        step = link.receiver.at(1.5, "status")
        self.assert_clean(link.play(1.6).far, 0.5, 1.5)
        self.assert_status(step, "ok")

    def test_lost_packets(self):
        link = Link(net=dict(loss=0.1)).start()
        link.receiver.at(0, "resend 0")
        step = link.receiver.at(0.7, "status")
        self.assertTrue(heard(link.play(0.8).far, 0.5, 0.7).any())
        self.assert_status(step, "loss")


class Sender(StatusCase):
    def test_from_nothing_to_a_stream_that_is_heard(self):
        link, (nobody,) = Link(constant(0.01), near=dict(dsp=False), far=dict(seconds=1)), free_ports(1)
        sender = link.sender
        bare = sender.at(0.05, "status")
        link.near.at(0.1, "pd dsp 1")
        sender.at(0.1, f"add {link.sink}")
        ready = sender.at(0.2, "status")
        sender.at(0.25, "start", f"add 127.0.0.1 {nobody} 1")
        absent = sender.at(0.4, "status")
        sender.at(0.45, f"remove 127.0.0.1 {nobody} 1", "gate -20 10")
        gated = sender.at(0.55, "status")
        sender.at(0.6, "gate -60 10")
        well = sender.at(0.7, "status")
        paused = sender.at(0.75, f"active {link.sink} 0", "status")
        sender.at(0.8, f"active {link.sink} 1")
        gone = sender.at(3.6, "status")
        link.play(3.7)
        self.assert_status(bare, "dsp_off", "not_started", "no_sinks")
        self.assert_status(ready, "not_started")
        self.assert_status(absent, "ok", "no_answer", far_end=f"127.0.0.1 {nobody} 1")
        self.assert_status(gated, "gated", words=["-20 dBFS"])
        self.assert_status(well, "ok", words=["all is well"], far_end=link.sink)
        self.assert_status(paused, "paused", far_end=link.sink)
        self.assert_status(gone, "no_answer", far_end=link.sink)

    def test_a_format_that_the_dialect_cannot_carry(self):
        link = Link().start("protocol aoo1", "format opus")
        step = link.sender.at(3, "status")
        link.play(3.1)
        self.assertIn("only PCM", " ".join(event.atoms[1] for event in step.events if event.atoms[0] == "refused"))
        self.assertNotIn("ok", [event.atoms[0] for event in step.events])
