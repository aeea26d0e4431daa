"""`aoo record`, in simulated time. ffmpeg reads the files."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
import sounds
from programs import LIBRARY, Program, aoo, simulate
from stage import Box, Machine, NetPath, free_ports

RATE = 48000

SLOW_DISK = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <unistd.h>
ssize_t pwrite64(int file, const void *bytes, size_t size, off64_t offset)
{
    static int calls;
    if (++calls == 4) usleep(8500000);
    return ((ssize_t(*)(int, const void *, size_t, off64_t))dlsym(RTLD_NEXT, "pwrite64"))(file, bytes, size, offset);
}"""


class Record(unittest.TestCase):
    def setUp(self):
        self.scratch = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.folder = self.scratch / "take"
        self.port, self.relay, self.other_port, self.other_relay = free_ports(4)

    def recorder(self, *words, **more):
        return Program(["record", "--port", self.port, "--json", *words, self.folder], **more)

    def sender(self, samples, *words, rate=RATE, port=None, codec="pcm_s16le", begin=0.2, **more):
        path = sounds.write(self.scratch / f"sent{len(os.listdir(self.scratch))}.wav", samples, rate, codec)
        return Program(["send", "--file", path, *words, f"127.0.0.1:{port or self.port}"], begin=begin, **more)

    def files(self):
        return sorted(os.listdir(self.folder))

    def read(self, name="127.0.0.1_id1.wav"):
        return sounds.read(self.folder / name)[0]

    def assert_begins_with(self, whole, part, least_seconds):
        self.assertGreaterEqual(len(part), least_seconds * RATE)
        np.testing.assert_array_equal(part, whole[:len(part)])

    def test_a_file_arrives_bit_for_bit_through_loss_and_a_blackout(self):
        """The blackout takes the middle of the file, or its end. A monitor beside it drops out."""
        for blackout_at, rate, bits, codec in (1.2, 44100, 16, "pcm_s16le"), (2.3, RATE, 24, "pcm_s24le"):
            with self.subTest(blackout_at):
                samples = sounds.random_samples(3.0007, rate, bits=bits)
                self.folder = self.scratch / f"take{rate}"
                paths = [NetPath(relay, port, delay_ms=10, jitter_ms=2, loss=0.1, change_at=blackout_at, outage_seconds=1)
                         for relay, port in ((self.relay, self.port), (self.other_relay, self.other_port))]
                recorder = self.recorder("--exact", "--seconds", 3.5)
                monitor = Program(["receive", "--port", self.other_port, "--exact", "--latency", 50, "--file",
                                   self.scratch / f"monitor{rate}.wav"], signals=[(4, "TERM")])
                sender = self.sender(samples, f"127.0.0.1:{self.other_relay}", rate=rate, port=self.relay, codec=codec,
                                     clock_ppm=150)
                simulate([recorder, sender, monitor], paths=paths, seconds=6)
                self.assertEqual(recorder.status, 0, recorder.err)
                got, got_rate, _ = sounds.read(self.folder / "127.0.0.1_id1.wav")
                self.assertEqual((got_rate, len(got)), (rate, 3.5 * rate))
                np.testing.assert_array_equal(sounds.sounding(got), samples)
                self.assertEqual([file["gaps"] for file in recorder.events("file")], [[]])
                heard = sounds.read(self.scratch / f"monitor{rate}.wav")[0]
                self.assertLess(np.count_nonzero(heard[:, 0]), 2.4 * rate)

    def test_three_drifting_sources_stay_within_two_samples_through_a_late_join_and_a_reboot(self):
        """All hear one tone of 50 Hz, whose phase tells when a sample was captured."""
        def machine(source_id, **settings):
            box = Box(f"aoo_send~ 1 0 {source_id}", ins=1, messages=[(0.01, f"add 127.0.0.1 {self.relays.pop()} 1, start")])
            made = Machine(LIBRARY, [box], jitter_ms=0.05, **settings)
            made.signal = 0.5 * np.sin(2 * np.pi * 50 * made.time_of(np.arange(9 * made.rate)))[:, None]
            return made

        self.relays = free_ports(4)
        paths = [NetPath(relay, self.port, delay_ms=0.2, jitter_ms=0.05, seed=relay) for relay in self.relays]
        machines = [machine(1, ppm=100, clock_ppm=-30, wall_offset=500), machine(2, ppm=-80, clock_ppm=20),
                    machine(3, ppm=45, clock_ppm=40, begin=1.5, seconds=2.5), machine(3, ppm=45, clock_ppm=40, begin=5)]
        recorder = self.recorder("--seconds", 7.5, clock_ppm=-15)
        simulate([recorder], machines, paths, seconds=8)
        self.assertEqual(recorder.status, 0, recorder.err)
        self.assertEqual(self.files(), [f"127.0.0.1_id{n}.wav" for n in (1, 2, 3)])
        tracks = np.array([self.read(name)[:, 0] for name in self.files()])
        self.assertEqual(tracks.shape, (3, 7.5 * RATE))

        period = RATE // 50
        phasors = tracks.reshape(3, -1, period) @ np.exp(-2j * np.pi * np.arange(period) / period) / (period / 4)
        seconds = np.arange(phasors.shape[1]) / 50
        plays = np.array([seconds > 0.05, seconds > 0.05, (seconds > 1.55) & (seconds < 3.95) | (seconds > 5.05)])
        np.testing.assert_allclose(np.abs(phasors[plays]), 1, atol=0.01)
        self.assertFalse(tracks[2, :int(1.49 * RATE)].any() or tracks[2, int(4.01 * RATE):int(4.99 * RATE)].any())
        for a, b in (0, 1), (0, 2), (1, 2):
            skew = np.angle(phasors[a] * phasors[b].conj())[plays[a] & plays[b]] / (2 * np.pi) * period
            self.assertLess(np.abs(skew).max(), 2)
        gap, = next(file for file in recorder.events("file") if file["name"].endswith("3"))["gaps"]
        self.assertEqual(gap["cause"], "absent")
        np.testing.assert_allclose([gap["at_seconds"], gap["seconds"]], [4, 1], atol=0.03)

    def test_each_protocol_is_recorded(self):
        def box(source_id, protocol):
            return Box(f"aoo_send~ 1 0 {source_id}", ins=1, first_channel=source_id - 1,
                       messages=[(0.2, f"protocol {protocol}, add 127.0.0.1 {self.port} 1, start"), (1.2, "stop")])

        description = self.scratch / "stream.sdp"
        description.write_text(f"v=0\no=- 1 1 IN IP4 127.0.0.1\ns=x\nc=IN IP4 127.0.0.1\nt=0 0\n"
                               f"m=audio {self.port} RTP/AVP 97\na=rtpmap:97 L24/48000/1\n")
        boxes = [box(1, "aoo2"), box(2, "aoo1"), box(3, "rtp, format pcm 1 64 48000 3")]
        recorder = self.recorder("--rtp", description, "--seconds", 1.5, "--rate", 44100)
        simulate([recorder], [Machine(LIBRARY, boxes, sounds.tones([300, 500, 700]), ppm=50)], seconds=2.5)
        self.assertEqual(recorder.status, 0, recorder.err)
        tracks = [self.read(name) for name in self.files()]
        self.assertCountEqual([sounds.pitches(track, 44100) for track in tracks], [[300], [500], [700]])
        for track in tracks:
            loud = np.flatnonzero(np.abs(track) > 0.1)
            np.testing.assert_allclose([loud[0] / 44100, loud[-1] / 44100, len(track) / 44100], [0.2, 1.2, 1.5], atol=0.02)
            self.assertAlmostEqual(np.std(track[13230:48510]), 0.5 ** 1.5, delta=0.0005)

    def test_what_is_missing_is_listed_and_a_second_signal_ends_the_wait(self):
        samples = sounds.random_samples(9, 8000, 1)
        recorder = Program(["record", "--port", self.port, "--exact", self.folder], signals=[(2, "INT"), (2.5, "INT")])
        simulate([recorder, self.sender(samples, rate=8000, signals=[(1.2, "KILL")])], seconds=2)
        self.assertEqual(recorder.status, 0, recorder.err)
        self.assertRegex(recorder.out.decode(), r"id1.wav: 0:02, 0.8\d\d s missing\n  at 0:01.\d{3}  0.8\d\d s absent")
        self.assertAlmostEqual(len(self.read()) / 8000, 2, delta=0.03)

    def test_a_take_opens_after_kill_9_and_no_file_is_overwritten(self):
        self.folder.mkdir()
        (self.folder / "127.0.0.1_id1.wav").write_text("an earlier take")
        (self.folder / "127.0.0.1_id1-2.wav").symlink_to(self.scratch / "elsewhere")
        samples = sounds.random_samples(3)
        simulate([self.recorder("--exact", signals=[(2.2, "KILL")]), self.sender(samples)], seconds=1.5)
        self.assert_begins_with(samples, sounds.sounding(self.read("127.0.0.1_id1-3.wav")), 1.7)
        self.assertEqual((self.folder / "127.0.0.1_id1.wav").read_text(), "an earlier take")
        self.assertFalse((self.scratch / "elsewhere").exists())

    def test_a_file_that_cannot_grow_ends_the_take_and_keeps_its_audio(self):
        samples = sounds.random_samples(3)
        recorder = Program(["record", "--port", self.port, "--exact", self.folder], launcher=("prlimit", "--fsize=500001"))
        simulate([recorder, self.sender(samples)], seconds=1.5)
        self.assertEqual(recorder.status, 1)
        self.assertRegex(recorder.err, r"cannot write '.*id1.wav': File too large")
        self.assertIn("id1.wav: 0:01, cut short", recorder.out.decode())
        self.assertEqual(len(self.read()), (500001 - 94) // 8)
        self.assert_begins_with(samples, sounds.sounding(self.read()), 1)

    def test_a_full_disk_is_foretold_and_loses_nothing_written(self):
        self.folder.mkdir()
        unshare = ("unshare", "-m" if os.getuid() == 0 else "-Urm")
        mount = f"mount -t tmpfs -o size=500k none {self.folder}"
        if subprocess.run([*unshare, "sh", "-c", mount], capture_output=True).returncode:
            self.skipTest("no file system can be mounted")
        script = f'{mount}; "$@"; status=$?; cp {self.folder}/* {self.scratch}/full.wav; exit $status'
        samples = sounds.random_samples(3)
        recorder = self.recorder("--exact", launcher=(*unshare, "sh", "-c", script, "sh"))
        simulate([recorder, self.sender(samples)], seconds=1.5)
        self.assertEqual(recorder.status, 1)
        self.assertRegex(recorder.err, r"(?s)has room for only 0:0\d more.*id1.wav': the disk is full")
        self.assert_begins_with(samples, sounds.sounding(sounds.read(self.scratch / "full.wav")[0]), 1.3)

    def test_a_disk_that_stalls_for_longer_than_the_buffers_last_loses_nothing(self):
        library = self.scratch / "slow.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library, "-ldl"], input=SLOW_DISK, text=True, check=True)
        samples = sounds.random_samples(9, 8000, 1)
        recorder = self.recorder("--exact", "--seconds", 9.5, "--wait", 1,
                                 launcher=("sh", "-c", f'LD_PRELOAD="{library} $LD_PRELOAD" exec "$@"', "sh"))
        simulate([recorder, self.sender(samples, "--block", 400, rate=8000)], seconds=10)
        self.assertEqual(recorder.status, 0, recorder.err)
        np.testing.assert_array_equal(sounds.sounding(self.read()), samples)

    def test_strangers_are_kept_out_or_counted(self):
        samples, key = sounds.random_samples(0.5, 8000, 1), {"AOO_KEY": "open up"}
        for words, env, count in ((("--max-files", 2), {}, 2), ((), key, 1), (("--allow", "10.0.0.0/8"), {}, 0)):
            with self.subTest(words):
                self.folder = self.scratch / f"take{count}"
                recorder = self.recorder("--seconds", 1.5, *words, env=env)
                senders = [self.sender(samples, rate=8000, begin=0.5, env=key if n == 0 else {}) for n in range(4)]
                simulate([recorder, *senders], seconds=1.5)
                self.assertEqual((recorder.status, len(self.files())), (0, count), recorder.err)
                self.assertEqual("are not recorded: see --max-files" in recorder.err, count == 2)
                self.assertEqual("nothing was recorded" in recorder.err, count == 0)

    def test_wrong_usage_is_one_line(self):
        (self.scratch / "file").touch()
        for words, status, named in (((self.folder,), 2, "--port"), (("--port", self.port), 2, "FOLDER"),
                                     (("--port", self.port, "--exact", "--rate", 8000, self.folder), 2, "--rate"),
                                     (("--port", self.port, "--seconds", "x", self.folder), 2, "--seconds"),
                                     (("--port", self.port, self.scratch / "file"), 1, "file': Not a directory")):
            result = aoo("record", *words)
            self.assertEqual((result.returncode, result.stdout, result.stderr.count("\n")), (status, "", 1), result.stderr)
            self.assertIn(named, result.stderr)
