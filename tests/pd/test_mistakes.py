"""Bad input from the patch and from the network: a clear word, and the stream plays on."""
import numpy as np
from actor import Actor
from cases import Case, Link, heard
from datagrams import data, osc, pcm_format
from patches import RATE, Pd, has_multichannel, play, tone
from stage import free_ports

# A message, and words that its error must hold. {far} is the other end, {other} an unknown one.
SHARED = [
    ("bogus", "'bogus'", "expected one of", "packetsize"), ("bang", "expected"), ("symbol x", "expected"),
    ("port", "missing", "0 to 65535"), ("port -1", "0 to 65535"), ("port 65536", "0 to 65535"), ("port 1.5", "whole"),
    ("id -1", "expected a whole number from 0"), ("id x", "'x'"), ("set -1", "0 to 65535"), ("set 0 0 0", "too many", "usage"),
    ("packetsize 9999", "to 4096"), ("packetsize 1", "to 4096"), ("packetsize big", "'big'", "expected"),
    ("ping -1", "from 0"), ("resample_method best", "hold, linear, cubic or sinc"), ("dynamic_resampling on", "0 or 1"),
    ("dll_bandwidth 2", "0 to 1"), ("real_samplerate 1", "too many"), ("ttl 256", "0 to 255"), ("dscp 64", "0 to 63"),
    ("join 127.0.0.1", "multicast address"), ("leave 239.1.2.3", "239.1.2.3", "not been joined"),
    ("interface nonesuch0", "nonesuch0"), ("announce " + "x" * 256, "255 bytes"), ("binary", "0 or 1"),
    ("allow 10.0.0.0/8 stage", "'stage'", "address or subnet"), ("allow 10.0.0.0/33", "192.168.1.0/24"), ("allow 7", "subnet"),
    ("allow" + " ::1" * 257, "too many; expected 256 at most"),
]
SENDER = [
    ("add", "host is missing", "<host> <port>"), ("add 127.0.0.1", "port is missing"), ("add 127.0.0.1 9", "id is missing"),
    ("add 127.0.0.1 0 1", "1 to 65535"), ("add 127.0.0.1 9 -1", "from 0"), ("add 9 1", "host", "symbol"),
    ("add band alice 1", "alice", "aoo_client"), ("add {far}", "{far}", "already"), ("remove {other}", "{other}"),
    ("active {other} 1", "{other}"), ("active {far}", "0 or 1"), ("sink_channel {far} 256", "0 to 255"),
    ("invite {other}", "{other}"), ("uninvite {other}", "{other}"), ("auto_invite", "0 or 1"), ("protocol x", "auto"),
    ("format", "pcm, opus or null"), ("format mp3", "'mp3'", "pcm, opus or null"), ("format pcm 257", "1 to 256"),
    ("format pcm 0", "1 to 256"), ("format pcm 2", "inlets for 1"), ("format pcm 1 8193", "1 to 8192"),
    ("format pcm 1 64 999", "1000 to 384000"), ("format pcm 1 64 384001", "1000 to 384000"),
    ("format pcm 1 64 48000 5", "2, 3, 4 or 8"), ("format opus 1 480 48000 x", "audio, voip or lowdelay"),
    ("codec_set bitrate 64", "format opus"), ("codec_get x", "bitrate, complexity or signal"),
    ("start x 1", "'x'", "midi"), ("start text", "missing"), ("start raw 256", "0 to 255"),
    ("start raw" + " 1" * 3073, "3072"), ("stop 1", "too many"), ("0 x 1", "'x'", "midi"), ("-1 f 1", "channel", "from 0"),
    ("0 int16 40000", "32767"), ("0 f x", "'x'", "number"), ("0 float64" + " 1" * 8192, "65535"),
    ("gate", "threshold is missing"), ("gate 6 100", "to 0"), ("gate -60", "hold"), ("resend 10001", "0 to 10000"),
    ("redundancy 17", "1 to 16"), ("redundancy 0", "1 to 16"), ("stream_time -1", "from 0"), ("buffersize x", "expected"),
    ("fec", "0 to 400"), ("fec 401", "0 to 400"), ("fec -1", "0 to 400"), ("adapt", "0 or 1"), ("adapt on", "'on'", "0 or 1"),
]
RECEIVER = [
    ("latency", "0 to 10000", "auto"), ("latency 10001", "0 to 10000"), ("latency -1", "0 to 10000"), ("latency x", "auto"),
    ("latency auto x", "least"), ("latency auto 50 20", "most", "50 to 10000"), ("latency auto 0 10001", "most"),
    ("sync 2", "0, 1 or clock"), ("offset x", "expected"), ("mix max", "sum or average"), ("buffersize -1", "from 0"),
    ("gain {far}", "factor is missing"), ("gain {far} 1e+09", "to 1000"), ("route {far} 256", "0 to 255"),
    ("invite", "host is missing"), ("invite 127.0.0.1 9 *", "'*'"), ("invite {far} x 1", "midi"),
    ("uninvite 127.0.0.1", "port is missing"), ("reset {other}", "{other}"), ("fill_ratio {other}", "{other}"),
    ("resend", "0 or 1"), ("resend_limit 0", "from 1"), ("resend_interval -1", "from 0"), ("channels 2", "-m"),
    ("codec_set {far} opus x 1", "aoo_send~"), ("codec_get {far} opus x", "aoo_send~"), ("start", "expected one of", "latency"),
    ("conceal", "0 or 1"), ("conceal off", "'off'", "0 or 1"), ("degrade", "resolution or width"),
    ("degrade 1", "resolution or width"),
]


class Mistakes(Case):
    def test_mistyped_messages_say_what_is_expected_and_harm_nothing(self):
        link, steps = Link().start(), []
        other = f"127.0.0.1 {link.port} 99"
        for end, far, table in ((link.sender, link.sink, SENDER), (link.receiver, link.source, RECEIVER)):
            for n, row in enumerate(SHARED + table):
                message, *words = (text.format(far=far, other=other) for text in row)
                steps.append((end.at(0.3 + 0.008 * n, message), words))
        link.play(1.3)
        for step, words in steps:
            with self.subTest(step.text[:40]):
                self.assert_error(step.window, *words)
        self.assert_clean(link.far, 0.2, 1.3)

    def test_messages_at_the_wrong_moment(self):
        pd, (port,) = Pd(), free_ports(1)
        rows = [("aoo_send~", "0 f 1", "'start' first"), ("aoo_send~ 0", "format pcm", "null"),
                ("aoo_send~ 256", "format pcm 256 8192", "MiB"), ("aoo_send~ 256", "format opus", "255"),
                ("aoo_receive~", "fill_ratio", "no source"), ("aoo_receive~", "announce x", "port"),
                ("aoo_receive~", f"invite 127.0.0.1 {port} 1", "port"), ("aoo", "bang", "multichannel"),
                ("aoo_receive~", f"invite slow.test {port} 1", "no port"),
                ("aoo_receive~", f"uninvite slow.test {port} 1", "no port")]
        steps = [pd.box(text).at(0.01 + 0.05 * n, message) for n, (text, message, _) in enumerate(rows)]
        play(pd, seconds=0.5)
        for step, (*_, word) in zip(steps, rows):
            with self.subTest(step.text):
                self.assert_error(step.window, word)

    def test_bad_arguments_still_make_an_object(self):
        pd, (port,) = Pd(), free_ports(1)
        pd.subpatch("scratch")
        pd.box(f"aoo_receive~ 1 {port} 4")
        rows = [("aoo_send~ 257", "0 to 256"), ("aoo_send~ -1", "0 to 256"), ("aoo_send~ -x 2", "'-x'", "-m"),
                ("aoo_send~ 1 70000", "0 to 65535"), ("aoo_send~ 1 0 0 0", "too many"), ("aoo_receive~ x", "'x'", "usage"),
                ("aoo_receive~ 1 0 -1", "id"), ("aoo_receive~ 1 0 0 20000", "0 to 10000"),
                (f"aoo_receive~ 1 {port} 4", "id 4 is taken", port)]
        if not has_multichannel():
            rows += [("aoo_send~ -m", "0.54"), ("aoo_receive~ -m 2", "0.54")]
        steps = [pd.at(0.01 * (n + 1), f"pd-scratch obj 0 0 {text}") for n, (text, *_) in enumerate(rows)]
        play(pd, seconds=0.2)
        for step, (_, *words) in zip(steps, rows):
            with self.subTest(step.text):
                self.assert_error(step.window, *words)

    def test_a_loop_of_cords_is_broken(self):
        pd = Pd()
        there, back = pd.box("aoo_ensemble_name"), pd.box("aoo_ensemble_name text")
        there.to(back).to(there)
        step = there.at(0.01, "symbol a")
        play(pd, seconds=0.05)
        self.assert_error(step.window, "without end")

    def test_the_257th_sink_is_refused(self):
        link = Link().start()
        link.sender.at(0.2, *(f"add 127.0.0.1 {link.port} {n} 0" for n in range(2, 258)))
        link.play(0.5)
        self.assert_error(link.near.window, "256")
        self.assertEqual(len(link.sender.said("add")), 256)
        self.assert_clean(link.far, 0.15, 0.5)

    def test_malformed_packets_are_counted(self):
        whole = data(0, bytes(256))
        to_sink = [whole[:n] for n in (11, 13, 24, 40, 64, 316)] + [
            osc("/AoO/1/data", "iii", 9, 77, 0), osc("/AoO/1/format", "s", "%s%n"), pcm_format(source=-1),
            data(0, bytes(256), count=2, index=2), data(0, bytes(256), size=8),
            b"\xff" * 1400, b"/AoO/1/data"]
        to_source = [osc("/AoO/1/resend", "is", 1, "x"), osc("/AoO/1/request", ""), osc("/AoO/1/invite", "ii", 1, 2)[:-4]]
        link, stranger = Link().start(), Actor()
        for port, packets in ((link.port, to_sink), (link.own_port, to_source)):
            for n, packet in enumerate(packets):
                stranger.send(0.3 + 0.01 * n, packet, port)
        for end in (link.sender, link.receiver):
            end.at(0.25, "stats")
            end.at(0.7, "stats")
        link.play(0.8, actors=[stranger])
        self.assertEqual(link.receiver.said("malformed"), ["malformed 0", f"malformed {len(to_sink)}"])
        self.assertEqual(link.sender.said("malformed"), ["malformed 0", f"malformed {len(to_source)}"])
        self.assert_clean(link.far, 0.2, 0.8)
        self.assert_no_complaint(link.near, link.far)

    def test_a_format_past_a_limit_is_told_once(self):
        rows = [(dict(channels=300), "256"), (dict(rate=500), "384000"), (dict(block=9000), "8192"), (dict(codec="mp3"), "codec")]
        link, stranger = Link().start(), Actor()
        for source, (fields, _) in enumerate(rows):
            for n in range(10):
                stranger.send(0.3 + 0.1 * source + 0.01 * n, pcm_format(source, **fields), link.port)
        link.play(0.8, actors=[stranger])
        self.assert_clean(link.far, 0.2, 0.8)
        self.assertEqual(len(link.far.window), len(rows), link.far.window)
        for line, (_, word) in zip(link.far.window, rows):
            self.assert_error([line], "127.0.0.1", word)


class NotNumbers(Case):
    def test_from_the_inlet(self):
        signal = tone()
        signal[14400:14410, 0] = [np.nan, np.inf, -np.inf, 3e38, -3e38] * 2
        formats = ["pcm", "pcm 1 64 44100 8", "pcm 1 64 48000 2", "opus"]
        link = Link(signal, latency=40).start()
        for second, text in enumerate(formats):
            link.sender.at(second + 0.1, f"format {text}")
        link.play(len(formats))
        self.assertTrue(np.isfinite(link.far.recording).all())
        for second, text in enumerate(formats):
            with self.subTest(text):
                self.assert_clean(link.far, second + 0.55, second + 1, limit_db=25)

    def test_from_the_network(self):
        pd, (port,) = Pd(), free_ports(1)
        pd.object(f"aoo_receive~ 1 {port} 1", outs=1).at(0, "dynamic_resampling 1")
        stranger = Actor().send(0.1, pcm_format(), port)
        for seq in range(150):
            samples = np.full(64, 0.25, ">f4")
            if seq < 50:
                samples[:4] = np.nan, np.inf, -np.inf, 3e38
            stranger.send(0.1 + seq * 64 / RATE, data(seq, samples.tobytes(), rate=np.nan if seq % 2 else np.inf), port)
        play(pd, seconds=0.5, actors=[stranger])
        self.assertLess(np.abs(pd.recording).max(), 0.5)
        np.testing.assert_allclose(heard(pd, 0.22, 0.3), 0.25, atol=1e-3)
