"""Sound files for the tests of `aoo`. ffmpeg writes and reads them, so libsndfile is not its own judge."""
import subprocess

import numpy as np


def random_samples(seconds, rate=48000, channels=2, bits=16, seed=1):
    """Floats that fit so many bits. Both extremes occur, and zero does not."""
    scale = 2 ** (bits - 1)
    whole = np.random.default_rng(seed).integers(-scale, scale, (int(seconds * rate), channels))
    whole[whole == 0] = 1
    whole[100:102, 0] = -scale, scale - 1
    return (whole / scale).astype("<f4")


def write(path, samples, rate=48000, codec="pcm_s16le"):
    subprocess.run(["ffmpeg", "-v", "error", "-f", "f32le", "-ar", str(rate), "-ac", str(samples.shape[1]), "-i", "-",
                    "-c:a", codec, path], input=samples.astype("<f4").tobytes(), check=True)
    return path


def read(path):
    """Returns the samples, the rate and the codec."""
    codec, rate, channels = subprocess.run(
        ["ffprobe", "-v", "error", "-show_entries", "stream=codec_name,sample_rate,channels", "-of", "csv=p=0", path],
        check=True, capture_output=True, text=True).stdout.strip().split(",")
    raw = subprocess.run(["ffmpeg", "-v", "error", "-i", path, "-f", "f32le", "-"], check=True, capture_output=True).stdout
    return np.frombuffer(raw, "<f4").reshape(-1, int(channels)), int(rate), codec


def sounding(samples):
    """Without the silence before and after."""
    frames = np.flatnonzero(np.any(samples != 0, axis=1))
    return samples[frames[0]:frames[-1] + 1] if len(frames) else samples[:0]


def tones(frequencies, seconds=1, rate=48000):
    """One for each channel, at half of full scale."""
    return 0.5 * np.sin(2 * np.pi * np.outer(np.arange(int(seconds * rate)) / rate, frequencies))


def pitches(samples, rate=48000):
    """The strongest frequency of each channel, to 10 Hz. Gaps hardly change it."""
    size = rate // 10
    windows = samples[:len(samples) // size * size].reshape(-1, size, samples.shape[1])
    return list(10 * np.argmax(np.sum(np.abs(np.fft.rfft(windows, axis=1)), axis=0), axis=0))
