"""[aoo_hall~] and bar delay: where and when things sound, on machines whose clocks all differ."""
import shutil
import tempfile
from pathlib import Path

import numpy as np
from actor import Actor
from cases import Case, heard
from ensemble import LEFT, LIMITER_SECONDS, RIGHT, Hall, Player, level, tones
from lan import Lan
from patches import LIBRARY, RATE, Pd, play

CLOCKS = [dict(ppm=80, clock_ppm=-40, wall_offset=3600), dict(ppm=-90, clock_ppm=50, wall_offset=-77, period=256),
          dict(ppm=30, clock_ppm=20, wall_offset=1e6), dict(ppm=-20, clock_ppm=-60, period=128)]
POSITION_SENDER = 4
BLIP = 0.2 * np.hanning(25)
RING = 45 * np.arange(8)  # the azimuths in ring8.txt


def blip_at(pd, *seconds):
    """Gives the player a blip whose peak is at each of these true times."""
    pd.signal = np.zeros((20 * RATE, 2))
    for second in seconds:
        peak = round(pd.frame_at(second))
        pd.signal[peak - 12:peak + 13, 0] = BLIP


def peak_time(pd, since, until, channel):
    samples = np.abs(heard(pd, since, until, channel))
    assert samples.max() > 0.02, "nothing sounds"
    return pd.time_of(int(pd.frame_at(since)) + samples.argmax())


def clicks(pd, channel=RIGHT):
    """When each click begins, and whether it is the high one."""
    sound = pd.recording[:, channel]
    loud = np.flatnonzero(np.abs(sound) > 1e-3)
    onsets = loud[np.diff(loud, prepend=-RATE) > 0.05 * RATE]
    is_high = [np.count_nonzero(np.diff(sound[onset:onset + 960] > 0)) > 66 for onset in onsets]
    return pd.time_of(onsets), np.array(is_high)


class Timing(Case):
    def setUp(self):
        self.lan = self.enter(Lan())

    def test_halls_play_all_players_in_step(self):
        anna, ben = Player(self.lan.host(), "Anna", **CLOCKS[0]), Player(self.lan.host(), "Ben", **CLOCKS[1])
        halls = [Hall(self.lan.host(), "ring8.txt", 8, **clock) for clock in CLOCKS[2:]]
        ben.tell(0, "format pcm 1 512")
        blip_at(anna, 2)
        blip_at(ben, 2.2)
        play(anna, ben, *halls, seconds=2.4)
        self.assert_no_complaint(anna, ben, *halls)
        delays = [peak_time(hall, at, at + 0.15, 0) - at for hall in halls for at in (2, 2.2)]
        np.testing.assert_allclose(delays, 0.03, atol=0.25e-3)

    def test_positions_reach_every_hall_and_talkback_none(self):
        anna, ben = Player(self.lan.host(), "Anna", tones(500, 900)), Player(self.lan.host(), "Ben", tones(700, 0))
        stereo, late = Hall(self.lan.host(), "", 2), Hall(self.lan.host(), "ring8.txt", 8, begin=1)
        anna.tell(0, "position 90 0", "talk 1")
        ben.tell(0, "position -45")
        anna.tell(2, "position 225 0")
        play(anna, ben, stereo, late, seconds=2.3)
        self.assert_no_complaint(anna, ben, stereo, late)

        def azimuth(hz, seconds):
            """Of the energy vector."""
            energy = np.array([level(late, hz, seconds, seconds + 0.1, c) ** 2 for c in range(8)])
            return np.degrees(np.angle(energy @ np.exp(1j * np.radians(RING))))

        np.testing.assert_allclose([azimuth(500, 1.8), azimuth(700, 1.8), azimuth(500, 2.1)], [90, -45, -135], atol=3)
        for hz, near, far in ((500, LEFT, RIGHT), (700, RIGHT, LEFT)):
            self.assertGreater(level(stereo, hz, 1, 1.1, near), 2 * level(stereo, hz, 1, 1.1, far) + 0.01)
        self.assertGreater(level(ben, 900, 1.8, 1.9), 0.03)
        self.assertLess(max(level(late, 900, 1.8, 1.9, c) for c in range(8)), 1e-5)

    def test_the_ready_hall_keeps_its_layout_when_saved(self):
        path = Path(shutil.copy(LIBRARY / "aoo_ensemble_hall.pd", self.enter(tempfile.TemporaryDirectory())))
        window = f"pd-{path.name}"

        def open_and_click(x, y):
            pd = Pd(self.lan.host(), outs=8, dsp=False)
            pd.open(path)
            pd.at(0.05, f"{window} vis 1", f"{window} mouse {x} {y} 1 0", f"{window} mouseup {x} {y} 1")
            return pd

        first = open_and_click(224, 465)  # ring of 8
        first.at(0.1, f"{window} menusave")
        play(first, seconds=0.2)
        anna, hall = Player(self.lan.host(), "Anna", tones(500, 0)), open_and_click(38, 62)  # listen
        anna.tell(0, "position 180")
        play(anna, hall, seconds=1)
        self.assert_no_complaint(hall)
        self.assertEqual(np.argmax([level(hall, 500, 0.8, 0.9, c) for c in range(8)]), 4)

    def test_a_silent_player_moves_without_sending_audio_and_one_too_far_shows_as_late(self):
        host = self.lan.host()
        anna, slow = Player(host, "Anna"), Player(self.lan.host(), "Slow", tones(500, 0))
        hall, tap = Hall(self.lan.host(), "", 2), Actor(host, capture="eth0")
        slow.tell(0, "format pcm 1 2048", "mute Anna 1")
        for n in range(10):
            anna.tell(1 + n / 10, f"azimuth {10 * n}")
        play(anna, slow, hall, seconds=2.6, actors=[tap])
        self.assertGreaterEqual(len(tap.packets("cue", 1, is_outgoing=True)), 10)
        senders = {packet.head.split(b",iiidiiiib\0\0")[1][3] for packet in tap.packets("data", is_outgoing=True)}
        self.assertEqual(senders, {POSITION_SENDER})
        states = {event.atoms[0]: event.atoms[1] for event in hall.hall.events("link")}
        self.assertEqual({event.atoms[1]: states[event.atoms[0]] for event in hall.hall.events("seat")},
                         {"Anna": "good", "Slow": "late"})

    def test_bar_delay_and_the_click_take_in_a_late_joiner_and_outlive_their_starter(self):
        bar, beat = 1.2, 0.4
        anna = Player(self.lan.host(), "Anna", seconds=5.2, **CLOCKS[0])
        ben, cleo = Player(self.lan.host(), "Ben", **CLOCKS[1]), Player(self.lan.host(), "Cleo", **CLOCKS[2])
        late = Player(self.lan.host(), "Late", begin=2.5, **CLOCKS[3])
        players = [anna, ben, cleo, late]
        anna.tell(0.7, "tempo 150", "beats 3", "bar 1")
        late.tell(2.5, "tempo 60")
        for player in players:  # so that the right side has the click alone
            player.tell(player.begin, "pan -1", *(f"pan {name} -1" for name in ("Anna", "Ben", "Cleo", "Late")))
        blip_at(anna, 2.3)
        blip_at(ben, 7.1)
        blip_at(late, 7.5)
        play(*players, seconds=9)
        self.assert_no_complaint(*players)

        for at, listeners in ((2.3, players[:3]), (7.1, players[1:]), (7.5, players[1:])):
            for listener in listeners:
                late_by = peak_time(listener, at + bar - 0.05, at + bar + 0.05, LEFT) - at
                self.assertAlmostEqual(late_by, bar + LIMITER_SECONDS, delta=0.3e-3)
                left, right = (heard(listener, at - 0.01, at + 0.1, side) for side in (LEFT, RIGHT))
                np.testing.assert_allclose(left, right, atol=1e-4, err_msg="it sounds at once too")

        grid, is_high = clicks(ben)
        self.assertEqual(list(is_high), [n % 3 == 0 for n in range(20)])
        np.testing.assert_allclose(np.diff(grid), beat, atol=0.3e-3)
        for player, count in ((anna, 10), (cleo, 20), (late, 13)):
            times, highs = clicks(player)
            self.assertGreaterEqual(len(times), count)
            nearest = np.abs(times[:, None] - grid).argmin(axis=1)
            np.testing.assert_allclose(times, grid[nearest], rtol=0, atol=0.3e-3)
            self.assertEqual(list(highs), list(is_high[nearest]))

    def test_a_sound_card_is_allowed_for_whoever_leads(self):
        """What leaves Pd `offset` early is heard on time."""
        offsets = (0.03, 0.01)
        anna, ben = players = [Player(self.lan.host(), name) for name in ("Anna", "Ben")]
        for player, offset in zip(players, offsets):
            player.tell(0, f"offset {1000 * offset}", "pan -1", "pan Anna -1")
        anna.tell(0.7, "beats 1", "bar 1")
        blip_at(anna, 2)
        play(anna, ben, seconds=2.7)
        for player, offset in zip(players, offsets):
            self.assertAlmostEqual(peak_time(player, 2.4, 2.6, LEFT) + offset, 2.5 + LIMITER_SECONDS, delta=0.3e-3)
        self.assertAlmostEqual(clicks(anna)[0][-1] + offsets[0], clicks(ben)[0][-1] + offsets[1], delta=0.3e-3)

    def test_leaving_bar_delay_is_shared_and_makes_no_click(self):
        anna, ben = Player(self.lan.host(), "Anna", tones(500, 0)), Player(self.lan.host(), "Ben")
        for player in (anna, ben):
            player.tell(0, "click -60")
        anna.tell(0.8, "beats 1", "bar 1")
        ben.tell(2.2, "bar 0")
        play(anna, ben, seconds=3.2)
        for player in (anna, ben):
            self.assertEqual(player.player.said("metre")[-2:], ["metre 1 120 1 500", "metre 0 120 1 500"])
            self.assertGreater(level(player, 500, 3, 3.1), 0.03)
            self.assertLess(np.abs(np.diff(heard(player, 0.7, 3.2), 2)).max(), 5e-4)

    def test_a_longer_bar_repeats_nothing_of_ones_own_sound(self):
        anna = Player(self.lan.host(), "Anna")
        anna.tell(0, "click -60")
        blip_at(anna, 0.3, 0.7)
        anna.tell(0.5, "beats 1", "bar 1")
        play(anna, seconds=1.4)
        loud = anna.time_of(np.flatnonzero(anna.recording[:, LEFT] > 0.05))
        self.assertEqual(set(np.round(loud, 2)), {0.3, 1.2})
