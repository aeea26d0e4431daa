"""The Ambisonics objects in Pd, judged by SciPy's harmonics and by the speakers' energy vector."""
import tempfile
import unittest
from math import factorial
from pathlib import Path

import numpy as np
from cases import Case, constant, heard
from patches import LIBRARY, RATE, Pd, has_multichannel, play, symbol, tone
from scipy.special import lpmv


def harmonics(order, azimuth, elevation):
    """ambiX, with the channel as the last axis."""
    azimuth, height = np.radians(azimuth), np.sin(np.radians(elevation))

    def harmonic(n, m):
        scale = (-1) ** abs(m) * np.sqrt((2 - (m == 0)) * factorial(n - abs(m)) / factorial(n + abs(m)))
        return scale * lpmv(abs(m), n, height) * (np.cos(m * azimuth) if m >= 0 else np.sin(-m * azimuth))

    return np.stack([harmonic(n, m) for n in range(order + 1) for m in range(-n, n + 1)], axis=-1)


def vectors(azimuth, elevation):
    return harmonics(1, azimuth, elevation)[..., [3, 1, 2]]


def rings(*counts_and_elevations):
    return np.array([(360 * (i + turn % 2 / 2) / count, elevation)
                     for turn, (count, elevation) in enumerate(counts_and_elevations) for i in range(count)])


def sunflower(count, lowest=0):
    """A Fibonacci lattice."""
    heights = np.interp(np.arange(count) + 0.5, (0, count), (np.sin(np.radians(lowest)), 1))
    return np.stack([137.50776 * np.arange(count) % 360, np.degrees(np.arcsin(heights))], axis=1)


def spiral(count):
    """One arm, whose turns are as far apart as its speakers."""
    elevation = sunflower(count)[:, 1]
    return np.stack([np.sqrt(2 * np.pi * count) * elevation % 360, elevation], axis=1)


def shipped(name):
    return np.loadtxt(LIBRARY / name)


def directions(lowest):
    return (grid.ravel() for grid in np.meshgrid(np.arange(-180, 180, 3), np.arange(lowest, 91, 2.5)))


class Ambisonics(Case):
    def setUp(self):
        self.folder = Path(self.enter(tempfile.TemporaryDirectory()))

    def saved(self, table):
        path = self.folder / f"{len(list(self.folder.iterdir()))}.txt"
        np.savetxt(path, table)
        return symbol(path)

    def matrices(self, order, tables):
        """The decoder's matrix for each layout, speakers by channels: its answer to an impulse in each."""
        channels, most = (order + 1) ** 2, max(map(len, tables))
        pd = Pd(signal=np.eye(64)[:, :channels])
        decoder = pd.object(f"aoo_ambi_decode~ {order} stereo.txt 1 {most}", ins=channels, outs=most)
        for n, table in enumerate(tables):
            decoder.at(0.06 * n, f"layout {self.saved(table)}")
        play(pd, seconds=0.06 * len(tables) + 0.01)
        self.assert_no_complaint(pd)
        starts = [64 * int((0.06 * n + 0.05) * RATE / 64) for n in range(len(tables))]
        return [pd.recording[start:start + channels, :len(table)].T for start, table in zip(starts, tables)]

    def test_the_harmonics_are_scipys(self):
        anywhere = np.random.default_rng(1).uniform((-400, -90), (400, 90), (20, 2))
        places = np.float32([(0, 90), (0, -90), (180, 0), *anywhere])
        for order in (1, 4, 7):
            pd = Pd(signal=constant(1))
            encoder = pd.object(f"aoo_ambi_encode~ {order}", ins=1)
            for c in range((order + 1) ** 2):
                pd.record(encoder, c, outlet=c)
            for n, (azimuth, elevation) in enumerate(places):
                encoder.at(0.004 * n, "ramp 0", f"position {azimuth:.9g} {elevation:.9g}")
            play(pd, seconds=0.1)
            got = pd.recording[[192 * n + 96 for n in range(len(places))]]
            np.testing.assert_allclose(got, harmonics(order, *places.T.astype(float)), rtol=0, atol=1e-5)

    def test_domes_place_a_source_within_three_degrees_at_an_even_level(self):
        askew = rings((16, 0), (14, 22), (11, 45), (6, 67), (1, 88)) + np.random.default_rng(2).uniform(-2, 2, (48, 2))
        domes = [shipped("dome48.txt"), rings((16, 0), (16, 25), (12, 50), (4, 75)), askew,
                 rings((20, 0), (16, 30), (8, 55), (4, 75)), rings((16, 0), (16, 30), (12, 60), (1, 90)),
                 rings((16, 15), (14, 35), (11, 55), (6, 72), (1, 90)),
                 sunflower(44), sunflower(48), sunflower(52), sunflower(48, lowest=5), spiral(48)]
        azimuth, elevation = directions(lowest=15)
        for dome, matrix in zip(domes, self.matrices(5, domes)):
            powers = (harmonics(5, azimuth, elevation) @ matrix.T) ** 2
            energy = powers @ vectors(*dome.T) / powers.sum(axis=1)[:, None]
            length = np.linalg.norm(energy, axis=1)
            error = np.degrees(np.arccos(np.minimum(1, np.sum(energy * vectors(azimuth, elevation), axis=1) / length)))
            spread_db = np.ptp(10 * np.log10(powers.sum(axis=1)))
            print(f"{len(dome)} speakers: {error.max():.2f} degrees, length {length.min():.3f}, {spread_db:.2f} dB")
            self.assertLess(error.max(), 3)
            self.assertGreater(length.min(), 0.9)
            self.assertLess(spread_db, 1.5)

    def test_the_level_is_the_sources_on_any_layout_from_any_direction(self):
        tables = [shipped(f"{name}.txt") for name in ("dome48", "ring8", "surround5", "stereo")]
        tables += [rings((4, -35.26), (4, 35.26)), rings((12, 30))]
        for order in (1, 3, 7):
            for table, matrix in zip(tables, self.matrices(order, tables)):
                with self.subTest(order=order, speakers=len(table)):
                    power = np.sum((harmonics(order, *directions(lowest=-90)) @ matrix.T) ** 2, axis=1)
                    self.assertLess(np.abs(10 * np.log10(power)).max(), 2)

    def test_left_is_left_in_stereo_and_surround(self):
        for order in (1, 5):
            stereo, surround = self.matrices(order, [shipped("stereo.txt"), shipped("surround5.txt")])
            left, right = stereo @ harmonics(order, 90, 0)
            self.assertGreater(left, 2 * abs(right))
            self.assertEqual([np.argmax(surround @ harmonics(order, a, 0)) for a in (60, -60, 120, -120)], [0, 1, 3, 4])

    def test_calibration_is_the_same_for_both_kinds_of_inlet(self):
        """The first speaker is 3.43 m nearer, which is 10 ms, and at half the distance."""
        layout = self.saved([(30, 0, 3.43, -6, 2), (-30, 0, 6.86, 0, 0)])
        signal = np.zeros((4800, 2))
        signal[1000, 0] = signal[3000, 1] = 1
        pd = Pd(signal=signal)
        decoder = pd.object(f"aoo_ambi_decode~ -direct 1 {layout}", ins=1, outs=2)
        for inlet in (4, 5):
            pd.box("adc~ 2").to(decoder, 0, inlet)
        play(pd, seconds=0.1)

        near, far = pd.recording.T
        np.testing.assert_array_equal(np.flatnonzero(near), np.flatnonzero(far) + 576)
        np.testing.assert_allclose(near[near != 0] / far[far != 0], 10 ** (-6 / 20) / 2, rtol=1e-3)
        self.assertEqual(far[far != 0][1], 1)

    def test_a_move_starts_at_its_sample_and_is_smooth_behind_the_listener(self):
        pd = Pd(signal=constant(1))
        encoder = pd.box("adc~ 1").to(pd.box("aoo_ambi_encode~ 1"))
        pd.record(encoder, 0, outlet=3)
        pd.record(encoder, 1, outlet=0)
        encoder.at(0, "position 170 0")
        encoder.at(0.02, "position -170 0")
        encoder.at(0.0505, "position -170 0 4")
        play(pd, seconds=0.1)
        np.testing.assert_allclose(heard(pd, 0.005, 0.05), np.cos(np.radians(170)), atol=1e-6)
        fade = np.interp(range(2400, 4000), (2423, 3383), (1, 0.25))
        np.testing.assert_allclose(pd.recording[2400:4000, 1], fade, atol=1e-6)

    def test_a_new_layout_does_not_click_and_a_bad_one_changes_nothing(self):
        pd = Pd(signal=tone(100))
        decoder = pd.object("aoo_ambi_decode~ 1 stereo.txt", ins=1, outs=2)
        (self.folder / "bad.txt").write_text("30 0\n\n-30 zero\n")
        decoder.at(0.1, f"layout {self.saved([(90, 0, 1, 0, 0), (-90, 0, 9, 0, 0)])}")
        decoder.at(0.11, f"layout {self.saved([(45, 0, 1, 0, 33), (-45, 0, 1, 0, 0)])}")
        mistakes = [(decoder.at(0.3, f"layout {name}"), words) for name, words in {
            symbol(self.folder / "bad.txt"): "line 3: the elevation is 'zero'", "absent.txt": "no file",
            symbol(self.folder): "no file", "ring8.txt": "needs 8 outlets", "stereo.txt 3": "no speaker 3"}.items()]
        play(pd, seconds=0.4)

        for step, words in mistakes:
            self.assert_error(step.window, words)
        self.assertLess(np.abs(np.diff(pd.recording[480:], axis=0)).max(), 1.3 * 0.5 * 2 * np.pi * 100 / RATE)
        np.testing.assert_allclose(heard(pd, 0.2, 0.25), pd.recording[14880:17280, 0], atol=1e-6)
        self.assertEqual(decoder.said("speaker")[-2:], ["speaker 1 45 0 1 0 33", "speaker 2 -45 0 1 0 0"])

    def test_a_layout_beside_the_patch_comes_before_the_librarys(self):
        (self.folder / "dome48.txt").write_text("10 0\n130 0\n-110 0\n")
        (self.folder / "piece.pd").write_text(
            "#N canvas 0 0 400 300 12;\n#X obj 0 0 loadbang;\n#X msg 0 30 layout dome48.txt;\n"
            "#X obj 0 60 aoo_dome_map;\n#X obj 0 90 print;\n#X connect 0 0 1 0;\n#X connect 1 0 2 0;\n#X connect 2 0 3 0;\n")
        pd = Pd()
        pd.open(self.folder / "piece.pd")
        play(pd, seconds=0.05)
        self.assertEqual(pd.window[-1], "print: speakers 3")

    def test_nothing_but_numbers_comes_out(self):
        pd = Pd(signal=np.tile([[np.nan], [np.inf], [-3e38], [0.5]], (16, 1)))
        encoder = pd.box("adc~ 1").to(pd.box("aoo_ambi_encode~ -add 1"))
        pd.box("adc~ 1").to(encoder, 0, 1)
        pd.record(encoder, 2)
        decoder = pd.object("aoo_ambi_decode~ -direct 1 stereo.txt", ins=1, outs=2)
        pd.box("adc~ 1").to(decoder, 0, 4)
        texts = ("position 1e+39 0", "position 0", "position 0 0 -1", "source 2 0 0", "ramp -1")
        mistakes = [encoder.at(0.01, text) for text in texts]
        play(pd, seconds=0.05)
        self.assertTrue(0.5 < np.abs(pd.recording).max() < 2)
        for step in mistakes:
            self.assert_error(step.window, "expected")

    @unittest.skipUnless(has_multichannel(), "needs Pd 0.54")
    def test_multichannel_cords_carry_the_same(self):
        pd = Pd(signal=np.random.default_rng(3).uniform(-1, 1, (480, 2)))
        packed = pd.box("snake~ in 2")
        encoders = [packed.to(pd.box("aoo_ambi_encode~ -m -add 1 2")), pd.box("aoo_ambi_encode~ -add 1 2")]
        decoders = [pd.box(f"aoo_ambi_decode~ {flag} -direct 2 stereo.txt") for flag in ("-m", "")]
        packed.to(encoders[0], 0, 1).to(decoders[0])
        unpacked = packed.to(decoders[0], 0, 1).to(pd.box("snake~ out 2"))
        for c in range(4):
            encoders[1].to(decoders[1], c, c)
        for c in range(2):
            for box, inlet in ((packed, c), (encoders[1], c), (encoders[1], 2 + c), (decoders[1], 9 + c)):
                pd.box(f"adc~ {c + 1}").to(box, 0, inlet)
            pd.record(unpacked, c, outlet=c)
            pd.record(decoders[1], 2 + c, outlet=c)
        for encoder in encoders:
            encoder.at(0.01, "source 1 70 10", "source 2 -120 40")
        decoders[0].at(0.06, "layout ring8.txt")
        play(pd, seconds=0.1)

        self.assert_no_complaint(pd)
        self.assertGreater(np.std(pd.recording[:2400]), 0.3)
        np.testing.assert_array_equal(pd.recording[:2400, :2], pd.recording[:2400, 2:])
