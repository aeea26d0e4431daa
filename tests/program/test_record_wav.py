"""The WAV writer of `aoo record` by itself, since a take would need hours to pass 4 GiB. Its silence takes no
room on the disk. ffmpeg and libsndfile judge the files."""
import ctypes
import ctypes.util
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
import sounds

SOURCES = Path(__file__).resolve().parents[2] / "aoo~"


class Info(ctypes.Structure):
    _fields_ = [("frames", ctypes.c_int64), *((name, ctypes.c_int) for name in ("rate", "channels", "format", "a", "b"))]


def read_end(path, frames):
    """Returns the file's length and its last frames."""
    sndfile, info = ctypes.CDLL(ctypes.util.find_library("sndfile")), Info()
    sndfile.sf_open.restype = ctypes.c_void_p
    file = ctypes.c_void_p(sndfile.sf_open(bytes(path), 0x10, ctypes.byref(info)))
    samples = np.zeros((frames, info.channels), "<f4")
    sndfile.sf_seek(file, ctypes.c_int64(info.frames - frames), 0)
    sndfile.sf_readf_float(file, ctypes.c_void_p(samples.ctypes.data), ctypes.c_int64(frames))
    sndfile.sf_close(file)
    return info.frames, samples


class Wav(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        subprocess.run(["cc", "-shared", "-fPIC", f"-I{SOURCES}", SOURCES / "program/aoo/record/wav_file.c",
                        SOURCES / "os/output_file.c", "-o", cls.folder / "wav.so"], check=True)
        cls.writer = ctypes.CDLL(cls.folder / "wav.so")

    def create(self, name, channels):
        self.path, self.file = self.folder / name, (ctypes.c_int64 * 64)()
        self.assertEqual(self.writer.wav_file_create(self.file, bytes(self.path), 48000, channels), 0)
        self.addCleanup(self.writer.wav_file_close, self.file)

    def add(self, frame, samples, length):
        self.assertEqual(self.writer.wav_file_add(self.file, ctypes.c_int64(frame), ctypes.c_void_p(samples.ctypes.data),
                                                  ctypes.c_int64(len(samples))), 0)
        self.assertEqual(self.writer.wav_file_set_length(self.file, ctypes.c_int64(length)), 0)

    def test_pieces_add_up_in_any_order(self):
        first, second = (sounds.random_samples(0.5, channels=5, seed=seed) / 2 for seed in (1, 2))
        first[-1] = -0.0
        self.create("sum.wav", 5)
        self.add(30000, first, 70000)
        self.add(10000, second, 60000)
        wanted = np.zeros((60000, 5), "<f4")
        wanted[30000:54000] = first
        wanted[10000:34000] += second
        self.assertEqual(sounds.read(self.path)[0].tobytes(), wanted.tobytes())

    def test_a_file_becomes_rf64_when_it_passes_4_gib(self):
        for channels in 2, 6:
            self.create(f"long{channels}.wav", channels)
            samples = sounds.random_samples(0.01, channels=channels)
            for size, kind in (2 ** 32 - 256, b"RIFF"), (2 ** 32 + 2 ** 20, b"RF64"):
                frames = size // (4 * channels)
                self.add(frames - len(samples), samples, frames)
                with self.path.open("rb") as file:
                    self.assertEqual(file.read(4), kind)
                length, end = read_end(self.path, len(samples))
                self.assertEqual(length, frames)
                np.testing.assert_array_equal(end, samples)
                probe = ["ffprobe", "-v", "error", "-show_entries", "stream=duration_ts", "-of", "csv=p=0", self.path]
                self.assertEqual(int(subprocess.run(probe, check=True, capture_output=True).stdout), frames)
