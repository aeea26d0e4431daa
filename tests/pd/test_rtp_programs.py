"""RTP, SDP, SAP and RTSP against ffmpeg, GStreamer and mpv, each test in a network of its own."""
import subprocess
import sys

import numpy as np
from patches import HERE, Pd, symbol
from real_time import LATENCY_MS, RealTimeCase, noise, retried_after_stalls

FFMPEG = "ffmpeg -nostdin -y -loglevel error"
FORMS = [(16, 2), (24, 2), (16, 8), (24, 8)]
GROUP = "239.69.1.2"


class Programs(RealTimeCase):
    def sending(self, bits, channels):
        """The start of a command with which ffmpeg sends noise."""
        name = f"noise-{bits}-{channels}"
        noise(channels, bits).tofile(self.folder / name)
        return f"{FFMPEG} -re -stream_loop -1 -f f32le -ar 48000 -ac {channels} -i {name} -c:a pcm_s{bits}be"

    @staticmethod
    def recording(source, name):
        return f"{FFMPEG} -protocol_whitelist file,udp,rtp,tcp,sap -analyzeduration 1 {source} -t 1.2 -f f32le {name}"

    def recorded(self, name, channels):
        return np.fromfile(self.folder / name, "<f4").reshape(-1, channels)

    @staticmethod
    def receiver(pd, channels, port=0, first_channel=0):
        receiver = pd.object(f"aoo_receive~ {channels} {port} 1 {LATENCY_MS}", outs=channels, first_channel=first_channel)
        receiver.at(0, "dynamic_resampling 0")
        return receiver

    @retried_after_stalls
    def test_we_play_ffmpeg_bit_for_bit(self):
        host = self.lan.lone_host()
        pd, scripts = Pd(host), []
        for n, (bits, channels) in enumerate(FORMS):
            self.receiver(pd, channels, 5004 + 2 * n, 8 * n).at(0, f"rtp L{bits} 48000 {channels}")
            scripts.append((host, 0, f"{self.sending(bits, channels)} -f rtp rtp://127.0.0.1:{5004 + 2 * n}"))
        self.play(pd, seconds=3.5, scripts=scripts)
        self.assert_no_complaint(pd)
        for n, (bits, channels) in enumerate(FORMS):
            self.assert_exact(pd.recording[:, 8 * n:8 * n + channels], noise(channels, bits))

    @retried_after_stalls
    def test_ffmpeg_plays_our_sdp_files_bit_for_bit(self):
        host = self.lan.lone_host()
        pd, scripts = Pd(host, signal=np.hstack([noise(8, 16), noise(8, 24)])), []
        for n, (bits, channels) in enumerate(FORMS):
            sender = pd.object(f"aoo_send~ {channels}", ins=channels, first_channel=0 if bits == 16 else 8)
            sender.at(0, "protocol rtp", f"format pcm {channels} 64 48000 {2 if bits == 16 else 4}",
                      f"add 127.0.0.1 {5004 + 2 * n}", f"sdp {symbol(self.folder)}/{n}.sdp", "start")
            scripts.append((host, 0.3, self.recording(f"-i {n}.sdp", n)))
        printed = self.play(pd, seconds=3.5, scripts=scripts)
        self.assert_no_complaint(pd)
        self.assertEqual(printed, [""] * len(FORMS))
        for n, (bits, channels) in enumerate(FORMS):
            self.assert_exact(self.recorded(str(n), channels), noise(8, bits)[:, :channels])

    @retried_after_stalls
    def test_we_read_ffmpegs_sdp_and_resume_when_it_restarts(self):
        near, far = self.lan.host(), self.lan.host()
        command = f"{self.sending(24, 2)} -f rtp -sdp_file stream.sdp"
        subprocess.run([*near.launcher, "sh", "-c", f"{command} -t 0.01 rtp://{GROUP}:5004"], cwd=self.folder, check=True)
        pd = Pd(far)
        receiver = self.receiver(pd, 2)
        receiver.at(0, f"sdp {symbol(self.folder)}/stream.sdp")
        self.play(pd, seconds=4.5, scripts=[
            (near, 0, f"{command} -t 1 -rtpflags send_bye rtp://{GROUP}:5004; {command} rtp://{GROUP}:5004")])
        self.assert_no_complaint(pd)
        self.assertCountEqual([event.name for event in receiver.events("start", "stop")], ["start", "stop", "start"])
        self.assert_exact(pd.recording, noise(2, 24))
        self.assertLessEqual(np.abs(pd.recording).max(), 0.6)

    @retried_after_stalls
    def test_ffmpeg_and_we_find_each_other_by_sap(self):
        near, far = self.lan.host(), self.lan.host()
        pd = Pd(near, signal=noise(2, 24))
        pd.object("aoo_send~ 2", ins=2).at(0.5, "protocol rtp", "add 225.1.2.3 6000", "sap main hall", "start")
        receiver = self.receiver(pd, 2)
        receiver.at(0, "sap_list", "sap side stage")
        self.play(pd, seconds=4, scripts=[
            (far, 0, self.recording("-i sap://", "heard")),
            (far, 0.5, f"{self.sending(16, 2)} -metadata 'title=side stage' -f sap sap://{GROUP}:5004")])
        self.assert_no_complaint(pd)
        self.assertCountEqual(receiver.said("sap"), ["sap main hall 225.1.2.3 6000 L24 48000 2",
                                                     f"sap side stage {GROUP} 5004 L16 48000 2"])
        self.assert_exact(pd.recording, noise(2, 16))
        self.assert_exact(self.recorded("heard", 2), noise(2, 24))

    @retried_after_stalls
    def test_several_clients_open_our_rtsp_url(self):
        host, url = self.lan.lone_host(), "rtsp://127.0.0.1:8554/hall"
        pd = Pd(host, signal=noise(2, 24))
        sender = pd.object("aoo_send~ 2", ins=2)
        sender.at(0, "rtsp 8554 hall", "start")
        self.play(pd, seconds=4.5, scripts=[
            (host, 0.2, self.recording(f"-i {url}", "first")),
            (host, 0.4, self.recording(f"-i {url}", "second")),
            (host, 0.2, self.recording(f"-rtsp_transport tcp -i {url}", "by-tcp")),
            (host, 0.2, f"mpv --no-config --no-terminal --ao=pcm --ao-pcm-waveheader=no --audio-format=float"
                        f" --ao-pcm-file=mpv {url}"),
            (host, 0.2, f"gst-launch-1.0 -q rtspsrc location={url} ! rtpL24depay ! audioconvert dithering=none"
                        " ! audio/x-raw,format=F32LE ! filesink buffer-mode=unbuffered sync=false location=third")])
        self.assert_no_complaint(pd)
        for name in ("first", "second", "by-tcp"):
            self.assert_exact(self.recorded(name, 2), noise(2, 24))
        self.assert_exact(self.recorded("third", 2), noise(2, 24), seconds=0.3)
        self.assert_exact(self.recorded("mpv", 2), noise(2, 24), seconds=0.3)
        self.assertEqual(len(sender.events("add")), 5)
        self.assertGreaterEqual(len(sender.events("remove")), 3)

    @retried_after_stalls
    def test_we_play_from_gstreamers_rtsp_server(self):
        host = self.lan.lone_host()
        np.tile(noise(2, 24), (8, 1)).tofile(self.folder / "noise")
        pd = Pd(host)
        for n, path in enumerate(["hall", "tcp-only"]):
            self.receiver(pd, 2, first_channel=2 * n).at(0, f"rtsp rtsp://127.0.0.1:8554/{path}")
        pipeline = ("filesrc location=noise ! rawaudioparse pcm-format=f32le sample-rate=48000 num-channels=2"
                    " ! audioconvert dithering=none ! rtpL24pay")
        self.play(pd, seconds=5, scripts=[(host, 0.1, f"{sys.executable} -B {HERE}/rtsp_server.py 8554 '{pipeline}'")])
        self.assertEqual(len(pd.window), 2, pd.window)
        for n, path in enumerate(["hall", "tcp-only"]):
            self.assert_error([line for line in pd.window if path in line], "nothing listens", "trying again")
            self.assert_exact(pd.recording[:, 2 * n:2 * n + 2], noise(2, 24))
