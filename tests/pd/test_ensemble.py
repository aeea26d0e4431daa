"""[aoo_player~]: joining, the monitor mixer, talkback and saved mixes, between hosts of a Lan."""
import re
import tempfile
import unittest
from pathlib import Path

import numpy as np
from actor import Actor
from cases import heard
from ensemble import CENTRE, LEFT, LEVEL, RIGHT, EnsembleCase, Hall, Player, click, level, tones
from patches import LIBRARY, Pd, has_multichannel, play, symbol

HALF_DB = -6.0206


class Ensemble(EnsembleCase):
    def test_eight_join_one_leaves_and_returns_and_a_fader_changes_what_is_heard(self):
        names = ["Anna", "Ben", "Zoë", "7", "Mary Jo", "山田", "list", "float"]
        hz = [300 + 200 * n for n in range(8)]
        players = [Player(self.lan.host(), name, tones(f, 0), seats=7, ppm=20 * n - 70)
                   for n, (name, f) in enumerate(zip(names, hz))]
        anna, ben = players[:2]
        anna.tell(1.2, f"level Ben {HALF_DB}", "pan Zoë -1", "level -60")
        ben.tell(1.6, "leave")
        ben.tell(2.1, "name Ben")
        play(*players, seconds=3)

        self.assert_no_complaint(*players)
        for player in players:
            self.assert_hears(player, 1, dict.fromkeys(hz, CENTRE))
        self.assertCountEqual([f"{name:g}" if name == 7 else name for name, in anna.seats().values()], names[1:])
        mix = {**dict.fromkeys(hz, CENTRE), hz[0]: 0, hz[1]: CENTRE / 2, hz[2]: 1}
        self.assert_hears(anna, 1.4, mix)
        self.assert_hears(anna, 1.4, {**mix, hz[2]: 0}, RIGHT)
        self.assert_hears(anna, 1.9, {**mix, hz[1]: 0})
        self.assert_hears(ben, 1.9, {**dict.fromkeys(hz, 0), hz[1]: CENTRE})
        self.assert_hears(anna, 2.8, mix)
        self.assert_hears(ben, 2.8, dict.fromkeys(hz, CENTRE))
        seat = anna.seat_of("Ben")
        self.assertEqual([anna.link(seat, seconds) for seconds in (1.5, 2, 3)], ["good", "away", "good"])
        self.assert_hears(anna, 2.8, {**dict.fromkeys(hz, 0), hz[1]: 1}, channel=1 + seat)
        for seconds in np.arange(1, 2.9, 0.1):
            self.assert_hears(anna, seconds, {hz[2]: 1}, channel=1 + anna.seat_of("Zoë"))

    def test_a_name_can_be_given_its_outlet_and_the_port_can_move(self):
        host = self.lan.host()
        anna, ben = Player(host, "Anna", seats=3), Player(self.lan.host(), "Ben", tones(500, 0))
        anna.tell(0, "seat 1 Absent")
        anna.tell(0.8, "seat 3 Ben", "forget")
        anna.tell(1.2, "port 9100")
        tap = Actor(host, capture="eth0")
        play(anna, ben, seconds=3.2, actors=[tap])
        self.assert_no_complaint(anna, ben)
        self.assertEqual(anna.seats(), {1: [], 2: [], 3: ["Ben"]})
        self.assertEqual(ben.seats(), {1: ["Anna"]})
        for seconds, gains in ((0.6, (0, 1, 0)), (1, (0, 0, 1)), (3, (0, 0, 1))):
            for seat, gain in enumerate(gains, 1):
                self.assert_hears(anna, seconds, {500: gain}, channel=1 + seat)
        self.assertTrue(tap.packets("data", 3, target_port=9100))

    def test_one_who_crashes_and_returns_at_another_address_keeps_the_strip(self):
        anna = Player(self.lan.host(), "Anna")
        before = Player(self.lan.host(), "Ben", tones(500, 0), seconds=1)
        after = Player(self.lan.host(), "Ben", tones(700, 0), begin=3.2)
        anna.tell(0, f"level Ben {HALF_DB}")
        play(anna, before, after, seconds=4.2)
        self.assert_no_complaint(anna, after)
        self.assertEqual(anna.seats(), {1: ["Ben"]})
        self.assertEqual([anna.link(1, seconds) for seconds in (0.9, 3.1, 4.2)], ["good", "dead", "good"])
        self.assert_hears(anna, 0.8, {500: CENTRE / 2})
        self.assert_hears(anna, 4, {700: CENTRE / 2})

    def test_twins_in_one_pd_strangers_and_names_that_look_like_code(self):
        anna, crowd = Player(self.lan.host(), "Anna"), Pd(self.lan.host())
        code = "a;pd quit,$1 }[exit]"
        for hz, name in ((500, "Ben"), (700, "Ben"), (900, code)):
            player = crowd.box("aoo_player~")
            crowd.box(f"osc~ {hz}").to(crowd.box(f"*~ {LEVEL}")).to(player)
            spelt = crowd.loadbang.to(crowd.box("delay 10")).to(crowd.box(" ".join(map(str, name.encode())), "msg"))
            spelt.to(crowd.box("list tosymbol")).to(crowd.box("list prepend name")).to(player, 0, 2)
        crowd.box("aoo_send~ 1 0 1").at(0, "announce Stranger")
        crowd.box("aoo_receive~ 1 9000 167190").at(0, "announce Node")
        anna.tell(1.4, "mute Ben 2 1")
        play(anna, crowd, seconds=1.8)
        self.assert_no_complaint(anna, crowd)
        self.assertCountEqual(anna.seats().values(), [["Ben"], ["Ben 2"], [code]])
        self.assert_hears(anna, 1.2, dict.fromkeys((500, 700, 900), CENTRE))
        self.assertAlmostEqual(sum(level(anna, hz, 1.6, 1.7) for hz in (500, 700)), LEVEL * CENTRE, 3)

    def test_a_player_is_warned_of_a_namesake_and_of_dsp_being_off(self):
        anna, twin = Player(self.lan.host(), "Anna"), Player(self.lan.host())
        status = anna.label("status")
        twin.tell(0.1, "name Ann")
        twin.tell(1.5, "name Anna")
        twin.tell(3, "name Anne")
        anna.at(4.5, "pd dsp 0")
        anna.at(5, "pd dsp 1")
        play(anna, twin, seconds=5.2)
        for seconds, words in ((1.4, "You are in"), (2.9, "has this name"), (4.4, "You are in"), (4.9, "DSP is off"), (5.1, "You are in")):
            self.assertIn(words, status(seconds))

    def test_a_hall_that_cannot_sound_says_why(self):
        anna, hall = Player(self.lan.host(), "Anna"), Hall(self.lan.host(), "ring8.txt", 2)
        lamp, warning = anna.label("hall"), hall.label("warning")
        hall.hall.at(0.5, "layout absent.txt")
        hall.hall.at(1, "layout stereo.txt")
        hall.at(1.5, "pd dsp 0")
        hall.at(6, "pd dsp 1")
        play(anna, hall, seconds=6.5)
        for seconds, words in ((0.4, "only 2 outputs"), (0.9, "refused"), (1.4, "empty"), (2, "DSP is off"), (6.4, "empty")):
            self.assertIn(words, warning(seconds))
        self.assertEqual([lamp(seconds) for seconds in (1.4, 5.9, 6.4)], ["hall hears", "no hall", "hall hears"])

    def test_sixteen_get_a_strip_and_the_next_waits_for_one(self):
        anna, crowd = Player(self.lan.host(), "Anna"), Pd(self.lan.host())
        names = [crowd.box("aoo_send~ 0 0 167190") for _ in range(17)]
        for n, name in enumerate(names):
            name.at(0.5 if n == 16 else 0, f"announce P{n}")
        names[0].at(1, "announce")
        play(anna, crowd, seconds=1.4)
        self.assert_no_complaint(anna)
        self.assertEqual(len(anna.player.events("seat", until=1)), 16)
        self.assertCountEqual(anna.seats().values(), [[f"P{n}"] for n in range(1, 17)])

    def test_no_audio_travels_from_the_muted_the_unsoloed_or_the_silent(self):
        hosts = [self.lan.host() for _ in range(4)]
        anna, *others = [Player(host, name, tones(hz, 0)) for host, name, hz
                         in zip(hosts, ("Anna", "Ben", "Cleo", "Quiet"), (0, 500, 700, 0))]
        anna.tell(1, "mute Ben 1", "solo Nobody 1")
        anna.tell(2.5, "mute Ben 0", "solo Ben 1")
        tap = Actor(hosts[0], capture="eth0")
        play(anna, *others, seconds=3.2, actors=[tap])

        def senders(since, until):
            return {packet.source for packet in tap.packets("data", since, until)}

        ben, cleo = hosts[1].ipv4, hosts[2].ipv4
        self.assertEqual([senders(0, 1), senders(1.05, 2.5), senders(2.55, 4)], [{ben, cleo}, {cleo}, {ben}])
        self.assert_hears(anna, 2, {500: 0, 700: CENTRE})
        self.assert_hears(anna, 3, {500: CENTRE, 700: 0})
        self.assertEqual({anna.link(seat, 3.2) for seat in anna.seats()}, {"good"})

    def test_a_listener_that_crashed_is_dropped_and_a_silent_one_still_shows_as_good(self):
        hosts = [self.lan.host() for _ in range(3)]
        anna, quiet = Player(hosts[0], "Anna", tones(500, 0, level=0.5)), Player(hosts[1], "Quiet", seats=2)
        anna.tell(0, "format pcm 1 1024 48000 2")
        quiet.tell(0, "latency 60")
        tap = Actor(hosts[0], capture="eth0")
        play(anna, quiet, Player(hosts[2], "Gone", seconds=1), seconds=12.6, actors=[tap])
        self.assertTrue(tap.packets("data", 1, target=hosts[2].ipv4))
        self.assertEqual({packet.target for packet in tap.packets("data", 12.1)}, {hosts[1].ipv4})
        self.assertEqual(anna.link(anna.seat_of("Quiet"), 12.6), "good")
        self.assert_clean(quiet, 1, 12.5, 1 + quiet.seat_of("Anna"), 500, limit_db=60)

    def test_talkback_reaches_one_or_all_even_when_muted(self):
        anna = Player(self.lan.host(), "Anna", tones(500, 900))
        ben, cleo = Player(self.lan.host(), "Ben"), Player(self.lan.host(), "Cleo")
        ben.tell(0, "mute Anna 1")
        anna.tell(1, "talk Ben 1")
        anna.tell(1.5, "talk 1", "talk Ben 0")
        anna.tell(2, "talk 0")
        play(anna, ben, cleo, seconds=2.5)
        self.assert_no_complaint(anna, ben, cleo)
        for seconds, at_ben, at_cleo in ((0.8, 0, 0), (1.3, CENTRE, 0), (1.8, CENTRE, CENTRE), (2.3, 0, 0)):
            self.assert_hears(ben, seconds, {500: 0, 900: at_ben})
            self.assert_hears(cleo, seconds, {500: CENTRE, 900: at_cleo}, RIGHT)
            self.assert_hears(anna, seconds, {900: 0})

    def test_only_those_with_the_key_hear_each_other(self):
        players = [Player(self.lan.host(), name, tones(hz, hz + 100)) for name, hz in (("A", 500), ("B", 700), ("C", 900))]
        for player in players[:2]:
            player.tell(0, "key open sesame", "talk 1")
        play(*players, seconds=3)
        self.assert_hears(players[0], 2.8, {700: CENTRE, 800: CENTRE, 900: 0})
        self.assert_hears(players[2], 2.8, {500: 0, 600: 0, 700: 0, 800: 0})
        self.assertEqual(players[0].link(players[0].seat_of("C"), 3), "dead")

    def test_the_limiter_guards_the_ears(self):
        anna = Player(self.lan.host(), "Anna")
        ben = Player(self.lan.host(), "Ben", np.random.default_rng(1).normal(0, 30, (48000, 2)))
        anna.tell(0, "volume 12", "level Ben 12", "bar 1", "tempo 400", "beats 1")
        ben.tell(0, "talk 1")
        anna.tell(1.5, "ceiling -20")
        play(anna, ben, seconds=2)
        for since, until, ceiling_db in ((0, 1.5, -6), (1.51, 2, -20)):
            peak = max(np.abs(heard(anna, since, until, side)).max() for side in (LEFT, RIGHT))
            self.assertTrue(0.99 < peak / np.float32(10 ** (ceiling_db / 20)) <= 1, peak)

    def test_mistakes_get_one_line_each_and_change_nothing(self):
        anna = Player(self.lan.host(), "Anna", tones(500, 0))
        mistakes = ["dance", "bang", "volume loud", "volume", "level Ben loud", "level", "save", "recall Never",
                    "tempo 0", "tempo 21", "seat 17 Ben", "port 70000"]
        steps = [anna.tell(0.1 + n / 100, text) for n, text in enumerate(mistakes)]
        play(anna, seconds=0.5)
        self.assertEqual({step.text: len(step.window) for step in steps}, dict.fromkeys(mistakes, 1), anna.window)
        self.assert_hears(anna, 0.35, {500: CENTRE})
        self.assertEqual({str(event) for event in anna.player.events("metre")}, {"metre 0 120 4 2000"})

    def open_own_patch(self, path):
        """A Pd with the patch that `own_patch` wrote, whose player takes what is sent to `player`."""
        pd = Pd(self.lan.host(), outs=2)
        pd.open(path)
        pd.at(0.05, "player name Anna")
        return pd

    def own_patch(self, *saved):
        path = Path(self.enter(tempfile.TemporaryDirectory())) / "mine.pd"
        lines = ["#N canvas 0 0 800 700 12", "#X obj 10 40 aoo_player~", *(f"#A saved {line}" for line in saved),
                 "#X obj 10 10 r player", "#X obj 10 650 dac~", "#X connect 1 0 0 2", "#X connect 0 0 2 0",
                 "#X connect 0 1 2 1"]
        path.write_text("".join(f"{line};\n" for line in lines), encoding="utf-8")
        return path

    def test_mixes_are_saved_with_the_patch_and_recalled_by_name(self):
        path, name = self.own_patch(), symbol("Bén; 2,")
        first = self.open_own_patch(path)
        first.at(0.1, f"player level {name} {HALF_DB}", "player save Verse 1", "player pan Cleo 1", "player save 2",
                 f"player level {name} -60", "player save Old", "player delete Old")
        first.at(0.2, "pd-mine.pd menusave")
        play(first, seconds=0.3)

        anna = self.open_own_patch(path)
        anna.at(1, "player recall Verse 1")
        anna.at(1.3, "player recall 2")
        gone = anna.at(1.4, "player recall Old")
        ben, cleo = Player(self.lan.host(), signal=tones(500, 0)), Player(self.lan.host(), "Cleo", tones(700, 0))
        ben.tell(0.01, f"name {name}")
        play(anna, ben, cleo, seconds=1.7)
        self.assertEqual((len(gone.window), anna.window), (1, gone.window))
        self.assert_hears(anna, 0.8, {500: 0, 700: 0})
        self.assert_hears(anna, 0.8, {500: 0, 700: 1}, RIGHT)
        self.assert_hears(anna, 1.1, {500: CENTRE / 2, 700: CENTRE})
        self.assert_hears(anna, 1.5, {500: CENTRE / 2, 700: 0})

    @unittest.skipIf(has_multichannel(), "newer Pds take clicks only with their GUI")
    def test_the_buttons_step_through_the_mixes_and_replace_one_only_at_the_second_click(self):
        path = self.own_patch("preset @Verse 1", "preset @Gone 0", "preset @Chorus 1")
        save, next_name = (190, 507), (262, 527)
        anna = self.open_own_patch(path)
        anna.at(0.1, "pd-mine.pd vis 1", "pd-mine.pd map 1", "player level -9")
        for n, (x, y) in enumerate((next_name, save, next_name, save, save)):
            anna.at(0.2 + 0.1 * n, f"pd-mine.pd mouse {x} {y} 1 0", f"pd-mine.pd mouseup {x} {y} 1")
        anna.at(0.8, "pd-mine.pd menusave")
        play(anna, seconds=0.9)
        self.assertEqual(re.findall(r"mix (@\w+) self level -9", path.read_text()), ["@Chorus"])

    def test_the_saved_form_opens_and_lines_of_later_versions_are_kept(self):
        """These lines are what users have in their patches: never change them."""
        saved = ["version 1", f"setting volume {HALF_DB}", "seat 2 @Mary+Jo", "mix current @Mary+Jo pan -1",
                 "mix @Verse @Mary+Jo pan 1", "preset @Verse 1", "mix current @Mary+Jo reverb 0.5",
                 "setting colour blue", "future 1 2 three"]
        path = self.own_patch(*saved)
        anna = self.open_own_patch(path)
        anna.at(0.9, "pd-mine.pd menusave", "player recall Verse")
        play(anna, Player(self.lan.host(), "Mary Jo", tones(500, 0)), seconds=1.2)
        self.assertEqual([line for line in anna.window if not line.startswith("saved to")], [])
        self.assert_hears(anna, 0.75, {500: 0.5})
        self.assert_hears(anna, 1.05, {500: 0.5}, RIGHT)
        kept = [line[9:-1] for line in path.read_text().splitlines() if line.startswith("#A saved ")]
        self.assertEqual(kept, saved)

    def test_the_ready_patch_waits_for_a_typed_name(self):
        anna, ben = Pd(self.lan.host(), signal=tones(500, 0), outs=2, dsp=False), Player(self.lan.host(), "Ben")
        window = "pd-aoo_ensemble.pd"
        anna.open(LIBRARY / "aoo_ensemble.pd")
        anna.at(0.7, f"{window} vis 1", f"{window} map 1", *click(100, 98, "Ann Lee\n"))
        play(anna, ben, seconds=1.6)
        self.assertEqual(ben.player.said("seat", until=0.7), [])
        self.assertEqual(ben.seats(), {1: ["Ann Lee"]})
        self.assert_hears(ben, 1.4, {500: CENTRE})

    @unittest.skipIf(has_multichannel(), "newer Pds take clicks only with their GUI")
    def test_the_ready_patch_takes_a_key_and_can_send_opus(self):
        host, window = self.lan.host(), "pd-aoo_ensemble.pd"
        anna, ben = Pd(host, signal=tones(500, 0), outs=2, dsp=False), Player(self.lan.host(), "Ben")
        anna.open(LIBRARY / "aoo_ensemble.pd")
        anna.at(0.1, f"{window} vis 1", f"{window} map 1", *click(720, 436, "open sesame\n"), *click(712, 472),
                *click(100, 98, "Anna\n"))
        ben.tell(0, "key open sesame")
        tap = Actor(host, capture="eth0")
        play(anna, ben, seconds=3, actors=[tap])
        self.assert_hears(ben, 2.8, {500: CENTRE})
        self.assertLess(len(tap.packets(since=2, is_outgoing=True)), 250)  # PCM takes 375
