"""What RTP packets hold, against ffmpeg and GStreamer: Opus, wrong formats and an opening burst."""
import sys

import numpy as np
from cases import Case
from lan import Lan
from patches import Pd, play, symbol
from real_time import LATENCY_MS, RealTimeCase, noise, retried_after_stalls

FFMPEG = "ffmpeg -nostdin -y -loglevel error"
RAW = "-f f32le -ar 48000 -ac 2"
LOOP = f"{FFMPEG} -re -stream_loop -1 {RAW} -i signal"
GST_RAW = "filesrc location=signal ! rawaudioparse pcm-format=f32le sample-rate=48000 num-channels=2 ! audioconvert"

# ffmpeg 6.1 and later read the first half second at once. Older ones do so if it comes that way.
BURST = """import sys, time
data, began = open("signal", "rb").read(), time.monotonic()
for frame in range(0, len(data) // 8, 1024):
    time.sleep(max(began + frame / 48000 - 0.5 - time.monotonic(), 0))
    sys.stdout.buffer.write(data[8 * frame:8 * frame + 8192])
    sys.stdout.flush()
"""


def rumble(seconds=1):
    """Two channels of noise up to 2 kHz, which Opus keeps and concealment cannot guess."""
    spectrum = np.fft.rfft(np.random.default_rng(1).normal(size=(48000, 2)), axis=0)
    spectrum[:100] = spectrum[2000:] = 0
    return np.tile(0.3 * np.fft.irfft(spectrum, axis=0), (seconds, 1)).astype("<f4")


def worst_snr_db(heard, signal):
    """Over the 20 ms parts of the last 0.8 s, against one channel of the looped signal."""
    end = np.flatnonzero(np.abs(heard) > 0.01)[-1] - 9600
    part = heard[end - 38400:end].astype(float)
    lag = np.fft.irfft(np.fft.rfft(signal[:48000]) * np.fft.rfft(part, 48000).conj()).argmax()
    wanted = np.roll(signal[:48000], -lag)[:len(part)]
    return 10 * np.log10(np.mean(wanted ** 2) / ((part - wanted) ** 2).reshape(-1, 960).mean(axis=1).max())


class Programs(RealTimeCase):
    @staticmethod
    def receiver(pd, n, message):
        receiver = pd.object(f"aoo_receive~ 2 {5004 + 2 * n} 1 {LATENCY_MS}", outs=2, first_channel=2 * n)
        receiver.at(0, "dynamic_resampling 0", message)

    def assert_alike(self, heard, signal):
        for channel in range(heard.shape[1]):
            self.assertGreater(worst_snr_db(heard[:, channel], signal[:, channel]), 10)

    @retried_after_stalls
    def test_we_play_their_opus(self):
        host, signal = self.lan.lone_host(), rumble(5)
        signal.tofile(self.folder / "signal")
        ffmpeg = f"{LOOP} -c:a libopus -b:a 160k {{}} -f rtp rtp://127.0.0.1:{{}}"
        gst = f"gst-launch-1.0 -q {GST_RAW} ! opusenc bitrate=256000 {{}} ! rtpopuspay ! udpsink host=127.0.0.1 port={{}}"
        senders = [(ffmpeg, ""), (ffmpeg, "-af 'pan=mono|c0=c0' -b:a 48k -frame_duration 120"), (gst, ""), (gst, "frame-size=2")]
        pd = Pd(host)
        for n in range(len(senders)):
            self.receiver(pd, n, "rtp opus")
        self.play(pd, seconds=3.5, scripts=[(host, 0, command.format(options, 5004 + 2 * n))
                                            for n, (command, options) in enumerate(senders)])
        self.assert_no_complaint(pd)
        for n, (_, options) in enumerate(senders):
            self.assert_alike(pd.recording[:, 2 * n:2 * n + 2], signal[:, [0, 0]] if "mono" in options else signal)

    @retried_after_stalls
    def test_they_play_our_opus(self):
        host, signal, url = self.lan.lone_host(), rumble(), "rtsp://127.0.0.1:8554/hall"
        pd = Pd(host, signal=signal)
        pd.object("aoo_send~ 2", ins=2).at(0, "format opus", "protocol rtp", "add 127.0.0.1 5004", "rtsp 8554 hall",
                                           f"sdp {symbol(self.folder)}/2.sdp", "start")
        pd.object("aoo_send~ 1", ins=1).at(0, "format opus 1 480 24000", "protocol rtp", "add 127.0.0.1 5006",
                                           f"sdp {symbol(self.folder)}/1.sdp", "start")
        ffmpeg = f"{FFMPEG} -protocol_whitelist file,udp,rtp -analyzeduration 1 -i {{0}}.sdp -t 1.3 {RAW} {{0}}"
        printed = self.play(pd, seconds=3.5, scripts=[
            (host, 0.2, ffmpeg.format(2)), (host, 0.2, ffmpeg.format(1)),
            (host, 0.2, f"gst-launch-1.0 -q rtspsrc latency=200 location={url} ! rtpopusdepay ! opusdec ! audioconvert"
                        " ! audio/x-raw,format=F32LE,channels=2 ! filesink buffer-mode=unbuffered sync=false location=gst")])
        self.assert_no_complaint(pd)
        self.assertEqual(printed[:2], ["", ""])
        for name, wanted in (("2", signal), ("1", signal[:, [0, 0]]), ("gst", signal)):
            self.assert_alike(np.fromfile(self.folder / name, "<f4").reshape(-1, 2), wanted)

    @retried_after_stalls
    def test_ffmpegs_wrong_formats_are_muted_and_its_opening_burst_is_played(self):
        host, signal = self.lan.lone_host(), noise(2, 16, frames=72000)
        signal.tofile(self.folder / "signal")
        (self.folder / "burst.py").write_text(BURST)
        mistakes = {"": "be mu-law", "-c:a libopus": "be Opus", "-c:a pcm_s24be": "be L24 with 2",
                    "-c:a pcm_s16be -ac 6": "be L16 with 6"}
        pd = Pd(host)
        for n in range(1 + len(mistakes)):
            self.receiver(pd, n, "rtp L16 48000 2")
        burst = (f"mkfifo pipe; {FFMPEG} -probesize 32 -analyzeduration 1 {RAW} -i pipe -c:a pcm_s16be -rtpflags send_bye"
                 f" -f rtp rtp://127.0.0.1:5004 & {sys.executable} -B burst.py >pipe; wait")
        self.play(pd, seconds=3.5, scripts=[(host, 0, burst)] + [
            (host, 0, f"{LOOP} {options} -t 0.5 -f rtp rtp://127.0.0.1:{5006 + 2 * n}") for n, options in enumerate(mistakes)])
        self.assertEqual(len(pd.window), len(mistakes), pd.window)
        for words in mistakes.values():
            self.assert_error([line for line in pd.window if words in line], "RTP muted")
        self.assertFalse(pd.recording[:, 2:].any())
        first = np.flatnonzero(pd.recording[:, 0])[0]
        starts = np.flatnonzero((pd.recording[:, :2] == signal[480]).all(axis=1))
        self.assertAlmostEqual(starts[0] - first, 480, delta=20)
        np.testing.assert_array_equal(pd.recording[starts[0]:starts[0] + len(signal) - 480, :2], signal[480:])


class Ourselves(Case):
    def test_opus_by_sap_with_the_round_trip_at_both_ends_and_bye_on_deletion(self):
        lan = self.enter(Lan())
        a, b = lan.host(), lan.host()
        near, far = Pd(a), Pd(b)
        near.subpatch("room", ["#X obj 0 0 aoo_send~ 2 6000;", "#X obj 0 0 r sender;", "#X connect 1 0 0 0;"])
        near.at(0.1, "sender format opus", "sender protocol rtp", "sender add 239.69.1.2 5004", "sender sap hall", "sender start")
        receiver = far.object("aoo_receive~ 2", outs=2)
        receiver.at(0, "sap_list", "sap hall")
        near.at(4, "pd-room clear")
        play(near, far, seconds=4.3)
        self.assert_no_complaint(near, far)
        self.assertEqual(receiver.said("sap"), ["sap hall 239.69.1.2 5004 opus 48000 2"])
        self.assertTrue(receiver.events("ping"))
        self.assertEqual(len(receiver.events("stop", since=4, until=4.1)), 1)
