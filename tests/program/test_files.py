"""`aoo send --file` and `aoo receive --file`, with each other and with Pd, in simulated time."""
import tempfile
import unittest
from pathlib import Path

import numpy as np
import sounds
from programs import LIBRARY, Program, simulate
from stage import Box, Machine, NetPath, free_ports


class Files(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.port, self.relay, self.other_relay = free_ports(3)
        self.sent, self.got = self.folder / "sent.wav", self.folder / "got.wav"

    def receiver(self, *words, until=4, **more):
        return Program(["receive", "--port", self.port, "--exact", "--file", self.got, *words], signals=[(until, "TERM")], **more)

    def sender(self, *words, file=None, port=None, **more):
        return Program(["send", "--file", file or self.sent, *words, f"127.0.0.1:{port or self.port}"], begin=0.2, **more)

    def assert_done(self, *programs):
        for program in programs:
            self.assertEqual(program.status, 0, program.err)

    def assert_arrived(self, samples, rate=48000):
        got, got_rate, _ = sounds.read(self.got)
        self.assertEqual(got_rate, rate)
        np.testing.assert_array_equal(sounds.sounding(got), samples)

    def test_a_file_arrives_bit_for_bit_at_its_own_rate_and_width(self):
        for name, codec, bits, rate, channels, format_name in (("a.wav", "pcm_s16le", 16, 44100, 1, "pcm16"),
                                                               ("b.flac", "flac", 24, 96000, 3, "pcm24"),
                                                               ("c.wav", "pcm_f32le", 25, 48000, 2, "float32")):
            with self.subTest(name):
                samples = sounds.random_samples(0.5013, rate, channels, bits)
                self.got = self.folder / f"got-{name}"
                sender = self.sender("--json", file=sounds.write(self.folder / name, samples, rate, codec))
                receiver = self.receiver("--format", format_name, until=1.8)
                simulate([receiver, sender], seconds=2)
                self.assert_done(sender, receiver)
                self.assert_arrived(samples, rate)
                start, = sender.events("sending")
                self.assertEqual((start["format"], start["rate_hz"], start["channels"]), (format_name, rate, channels))
                self.assertEqual(sender.events("sent")[0]["frames"], len(samples))

    def test_stalls_of_either_machine_cost_no_frame(self):
        samples = sounds.random_samples(2.5)
        sounds.write(self.sent, samples)
        sender = self.sender(stalls=[(0.6, 0.04), (1, 0.8)])
        receiver = self.receiver("--latency", 1500, until=5, stalls=[(2.8, 0.3)])
        simulate([receiver, sender], seconds=6)
        self.assert_done(sender, receiver)
        self.assert_arrived(samples)

    def test_after_a_long_stall_the_file_goes_on_where_it_was(self):
        samples = sounds.random_samples(1)
        sounds.write(self.sent, samples)
        sender, receiver = self.sender(stalls=[(0.7, 4)]), self.receiver("--latency", 5000, until=11)
        simulate([receiver, sender], seconds=14)
        self.assert_done(sender, receiver)
        self.assertIn("the stream pauses", sender.err)
        got = sounds.read(self.got)[0]
        np.testing.assert_array_equal(got[got[:, 0] != 0], samples)

    def test_a_slow_pipe_pauses_the_stream_and_loses_nothing(self):
        samples = sounds.random_samples(1, bits=24)
        sounds.write(self.sent, samples, codec="pcm_s24le")
        feed = f'(sleep 0.3; head -c 100001 {self.sent}; sleep 1; tail -c +100002 {self.sent}) | "$@"'
        sender, receiver = self.sender(file="-", launcher=("sh", "-c", feed, "sh")), self.receiver()
        simulate([receiver, sender], seconds=4.5)
        self.assert_done(sender, receiver)
        self.assertEqual(sender.err.count("standard input came too slowly"), 1, sender.err)
        got = sounds.read(self.got)[0]
        np.testing.assert_array_equal(got[got[:, 0] != 0], samples)

    def test_the_sender_stays_for_as_long_as_the_sink_can_ask(self):
        samples = sounds.random_samples(1.5)
        sounds.write(self.sent, samples)
        path = NetPath(self.relay, self.port, delay_ms=5, loss=0.05, change_at=1.5, outage_seconds=2)
        sender, receiver = self.sender(port=self.relay), self.receiver("--latency", 5000, until=7.5)
        simulate([receiver, sender], paths=[path], seconds=10)
        self.assert_done(sender, receiver)
        # The outage also hides that the stream has ended, so concealment may follow it.
        np.testing.assert_array_equal(sounds.sounding(sounds.read(self.got)[0])[:len(samples)], samples)

    def test_a_second_path_covers_an_outage_of_the_first(self):
        samples = sounds.random_samples(2)
        sounds.write(self.sent, samples)
        paths = [NetPath(self.relay, self.port, change_at=1.2, outage_seconds=9), NetPath(self.other_relay, self.port)]
        sender = Program(["send", "--file", self.sent, f"127.0.0.1:{self.relay}/7+127.0.0.1:{self.other_relay}"], begin=0.2)
        receiver = self.receiver("--id", 7, until=3.2)
        simulate([receiver, sender], paths=paths, seconds=4)
        self.assert_done(sender, receiver)
        self.assert_arrived(samples)

    def test_a_key_from_a_file_fits_one_from_the_environment_and_no_other(self):
        samples = sounds.random_samples(0.5)
        sounds.write(self.sent, samples)
        (self.folder / "key").write_text("open sesame\r\n")
        sender, stranger = self.sender("--key-file", self.folder / "key"), self.sender(env={"AOO_KEY": "open barley"})
        receiver = self.receiver(until=2, env={"AOO_KEY": "open sesame"})
        simulate([receiver, sender, stranger], seconds=2.5)
        self.assert_done(sender, stranger, receiver)
        self.assert_arrived(samples)
        self.assertRegex(receiver.err, "aoo receive: .*key")

    def test_a_pipe_gets_wav_for_so_many_seconds(self):
        samples = sounds.random_samples(2)
        sounds.write(self.sent, samples)
        receiver = Program(["receive", "--port", self.port, "--exact", "--file", "-", "--format=pcm16", "--seconds=1"])
        simulate([receiver, self.sender("--seconds", 1.2)], seconds=3)
        self.assert_done(receiver)
        self.got.write_bytes(receiver.out)
        got, _, codec = sounds.read(self.got)
        heard = sounds.sounding(got)
        self.assertEqual((len(got), codec), (48000, "pcm_s16le"))
        self.assertGreater(len(heard), 20000)
        np.testing.assert_array_equal(heard, samples[:len(heard)])

    def test_a_full_disk_is_an_error(self):
        sounds.write(self.sent, sounds.random_samples(0.3))
        self.got.symlink_to("/dev/full")
        receiver = self.receiver("--quiet", until=1.5)
        simulate([receiver, self.sender()], seconds=2)
        self.assertEqual((receiver.status, receiver.err), (1, f"aoo receive: cannot write {self.got}: No space left on device\n"))

    def test_rtp_is_received_by_the_senders_sdp_file(self):
        samples = sounds.random_samples(1, bits=24)
        sounds.write(self.sent, samples, codec="pcm_s24le")
        sdp, feed = self.folder / "stream.sdp", f'(head -c 2000 {self.sent}; sleep 0.6; tail -c +2001 {self.sent}) | "$@"'
        sender = Program(["send", "--file", "-", "--sdp", sdp, f"rtp://127.0.0.1:{self.port}"], launcher=("sh", "-c", feed, "sh"))
        receiver = Program(["receive", "--exact", "--file", self.got, sdp], begin=0.3, signals=[(2.7, "INT")])
        simulate([receiver, sender], seconds=3)
        self.assert_done(sender, receiver)
        self.assertIn("L24/48000/2", sdp.read_text())
        self.assert_arrived(samples)

    def test_a_sink_that_does_not_answer_is_named_and_a_signal_ends_the_file(self):
        sounds.write(self.sent, sounds.random_samples(9, 8000, 1), 8000)
        sender = self.sender("--json", signals=[(4.2, "INT")])
        simulate([sender], seconds=5)
        self.assert_done(sender)
        self.assertEqual(sender.err.count(f"127.0.0.1:{self.port}/1 does not answer"), 1)
        self.assertAlmostEqual(sender.events("sent")[0]["frames"] / 8000, 4, delta=0.15)

    def test_to_pd(self):
        samples = sounds.random_samples(1, bits=24)
        sounds.write(self.sent, samples, codec="pcm_s24le")
        pd = Machine(LIBRARY, [Box(f"aoo_receive~ 2 {self.port} 1", outs=2, messages=[(0, "dynamic_resampling 0")])])
        sender = self.sender()
        simulate([sender], [pd], seconds=2.5)
        self.assert_done(sender)
        np.testing.assert_array_equal(sounds.sounding(pd.recording), samples)

    def test_from_pd_by_invitation_and_by_rtsp(self):
        tones = sounds.tones([440, 1000])
        box = Box(f"aoo_send~ 2 {self.relay} 3", ins=2, messages=[(0, f"rtsp {self.other_relay} hall, start")])
        inviter = Program(["receive", "--port", self.port, "--invite", f"localhost:{self.relay}/3", "--file", self.got,
                           "--seconds", 2, "--json"], begin=0.2)
        client = Program(["receive", f"rtsp://127.0.0.1:{self.other_relay}/hall", "--file", self.sent, "--seconds", 2], begin=0.2)
        simulate([inviter, client], [Machine(LIBRARY, [box], tones, ppm=80)], seconds=3.5)
        self.assert_done(inviter, client)
        for file in self.got, self.sent:
            got = sounds.read(file)[0][48000:]
            self.assertEqual(sounds.pitches(got), [440, 1000])
            np.testing.assert_allclose(np.std(got.reshape(10, -1), axis=1), 0.5 / 2 ** 0.5, rtol=0.01)
        self.assertEqual([event["endpoint"] for event in inviter.events("start")], [f"127.0.0.1:{self.relay}/3"])
        self.assertEqual(inviter.events("level")[-1]["peak_db"], [-6, -6])

    def test_opus_with_repair_packets_needs_no_resending(self):
        sounds.write(self.sent, sounds.tones([440, 1000], 3))
        path = NetPath(self.relay, self.port, delay_ms=100, loss=0.03)
        sender = self.sender("--format", "opus", "--bitrate", 64, "--fec", 100, "--adapt", port=self.relay)
        receiver = self.receiver("--json", "--latency", 120, until=3.8)
        simulate([receiver, sender], paths=[path], seconds=4.5)
        self.assert_done(sender, receiver)
        first, *_, last = receiver.events("stats")  # repair packets begin once the sink has answered
        self.assertEqual((receiver.events("format")[0]["format"], last["concealed"]), ("opus", first["concealed"]))
        self.assertGreater(last["repaired"], first["repaired"])
        self.assertEqual(sounds.pitches(sounds.read(self.got)[0]), [440, 1000])
