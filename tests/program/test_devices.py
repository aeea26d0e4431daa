"""`aoo` on a real JACK server and, through PortAudio, on PulseAudio. On the real clock, so nothing here
depends on timing."""
import os
import pty
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
import sounds
from programs import Running, aoo, command_of, events_in, wait_until
from sound_servers import Jack, Pulse
from stage import free_ports


def is_loud(event):
    return all(db is not None and db > -12 for db in event["peak_db"])


class Devices(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.tones = sounds.write(self.folder / "tones.wav", sounds.tones([440, 1000], 60, 8000), 8000)
        self.into, self.out_of = free_ports(2)

    def assert_tones_pass(self, name):
        """From the port `into`, through the device, to the port `out_of`."""
        got = self.folder / f"{name}.wav"
        with Running("receive", "--port", self.out_of, "--file", got, "--latency", 200, "--json") as recorder, \
             Running("send", "--file", self.tones, f"127.0.0.1:{self.into}"):
            wait_until(lambda: any(map(is_loud, recorder.events("level"))), lambda: recorder.out + recorder.err.encode())
            recorder.wait_for("level", len(recorder.events("level")) + 1)
            self.assertEqual(recorder.stop(), 0)
        samples = sounds.read(got)[0]
        np.testing.assert_allclose(sounds.pitches(samples), [440, 1000], rtol=0.1)  # stalls bend the pitch
        peaks = np.max(np.abs(samples[:len(samples) // 240 * 240].reshape(-1, 480)), axis=1)
        self.assertAlmostEqual(np.median(peaks[peaks > peaks.max() / 2]), 0.5, delta=0.02)  # of what is no gap

    def assert_survives_a_restart(self, server, player, sender):
        self.assert_tones_pass("before")
        server.stop()
        for program in player, sender:
            program.wait_for("device_lost")
        server.start()
        for program in player, sender:
            program.wait_for("device_open", 2)
        self.assert_tones_pass("after")
        for program in player, sender:
            self.assertEqual(program.stop(), 0)
            self.assertIn("has gone", program.err)
            self.assertEqual([line for line in program.err.splitlines() if not line.startswith("aoo ")], [])
            self.assertTrue(program.events())  # every line is JSON

    def test_through_jack_which_vanishes_and_returns(self):
        with Jack(self.folder) as jack, \
             Running("receive", "--jack", "--port", self.into, "--latency", 200, "--json", env=jack.env) as player, \
             Running("send", "--jack", "--jack-name", "loop", "--connect", "aoo-receive", "--json", f"127.0.0.1:{self.out_of}",
                     env=jack.env) as sender:
            wait_until(lambda: jack.connections("loop:in_2") == ["aoo-receive:out_2"], lambda: sender.err)
            self.assertEqual(jack.run("jack_bufsize", "512").returncode, 0)
            self.assert_survives_a_restart(jack, player, sender)

    def test_through_portaudio_whose_device_vanishes_and_returns(self):
        with Pulse(self.folder) as pulse:
            listed = aoo("devices", "--json", env=pulse.env)
            devices = {device["name"]: device for device in events_in(listed.stdout.encode())}
            self.assertEqual((sorted(devices), listed.stderr), (["microphone", "speaker"], ""))
            self.assertEqual(aoo("devices", env=pulse.env).stdout.count("*"), 2)
            wrong = aoo("receive", "--port", self.into, "--device", "tuba", env=pulse.env)
            self.assertEqual((wrong.returncode, wrong.stderr), (1, "aoo receive: there is no output device 'tuba'; 'aoo devices' lists them\n"))

            common = ("--rate", 48000, "--buffer", 2048, "--json")
            with Running("receive", "--device", "speak", "--port", self.into, "--latency", 200, *common, env=pulse.env) as player, \
                 Running("send", "--device", devices["microphone"]["number"], f"127.0.0.1:{self.out_of}", *common, env=pulse.env) as sender:
                self.assert_survives_a_restart(pulse, player, sender)

    def test_without_a_jack_server(self):
        result = aoo("send", "--jack", f"127.0.0.1:{self.into}", env=Jack(self.folder).env)
        self.assertEqual((result.returncode, result.stdout, result.stderr),
                         (1, "", "aoo send: --jack: no JACK server is running, or it refuses the client\n"))

    def test_a_terminal_gets_meters_and_progress(self):
        ours, theirs = pty.openpty()
        process = subprocess.Popen(command_of(["send", "--file", self.tones, "--seconds", 0.5, f"127.0.0.1:{self.into}"]),
                                   stderr=theirs, env={**os.environ, "TERM": "xterm"})
        self.assertEqual(process.wait(20), 0)
        shown = os.read(ours, 65536).decode()
        os.close(ours), os.close(theirs)
        self.assertRegex(shown, r"0:00/0:00 +\d+% \[=========.\|=========.\] ")
        self.assertTrue(shown.endswith("\r\033[K\033[?7l\033[?7h"), "the status line is removed")
