"""Faults that users of other network audio tools have met."""
import numpy as np
from actor import Actor
from cases import Case, Link, heard
from lan import Lan
from listen import latency_ms
from patches import RATE, TONE, Pd, play, tone
from scenarios import probe
from stage import NetPath, free_ports

NOTE_PID = ("sh", "-c", 'echo $$ > pid; exec "$@"', "sh")
COUNT_RESOURCES = "cd /proc/$(cat pid); ls task | wc -l; ls fd | wc -l; awk '/RssAnon|VmData/ { print $2 }' status"


def listener(port, latency=25, channels=1, **settings):
    pd = Pd(**settings)
    pd.receiver = pd.object(f"aoo_receive~ {channels} {port} 1 {latency}", outs=channels)
    return pd


class Hosts(Case):
    def test_a_receiver_starts_late_and_restarts(self):
        for host in ("127.0.0.1", "::1"):
            with self.subTest(host):
                near, (port,) = Pd(signal=tone()), free_ports(1)
                near.object("aoo_send~", ins=1).at(0, f"add {host} {port} 1", "start")
                late, again = listener(port, begin=0.5, seconds=0.5), listener(port, begin=1.5)
                play(near, late, again, seconds=2)
                self.assert_clean(late, 0.6, 1)
                self.assert_clean(again, 1.6, 2)
                self.assert_no_complaint(near, late, again)

    def assert_reached(self, names, host=None):
        port, = free_ports(1)
        near, far = Pd(host, signal=tone()), Pd(host)
        for n, name in enumerate(names):
            far.object(f"aoo_receive~ 1 {port} {n}", outs=1, first_channel=n)
            near.object("aoo_send~", ins=1).at(0.05, f"add {name} {port} {n}", "start")
        play(near, far, seconds=0.5)
        self.assert_no_complaint(near, far)
        for n in range(len(names)):
            self.assert_clean(far, 0.2, 0.5, channel=n)

    def test_every_name_of_this_machine(self):
        self.assert_reached(["localhost", "127.0.0.1", "::1", "::ffff:127.0.0.1", "quick.test"])

    def test_every_name_of_this_machine_with_ipv6_off(self):
        host = self.enter(Lan()).lone_host()
        host.turn_ipv6_off()
        self.assert_reached(["localhost", "127.0.0.1", "::1"], host)

    def test_an_unreachable_sink_is_named_once(self):
        host = self.enter(Lan()).lone_host()
        link = Link(near=dict(host=host), far=dict(host=host)).start("add 10.77.0.9 9000 1").play(2)
        self.assert_error(link.near.window, "10.77.0.9", "no route")
        self.assert_clean(link.far, 0.2, 2)

    def test_slow_and_failing_lookups_hold_nothing_up(self):
        link = Link(near=dict(launcher=NOTE_PID)).start()
        link.far.object(f"aoo_receive~ 2 {link.port} 2", outs=2, first_channel=1)
        slow = f"slow.test {link.port} 2"
        link.sender.at(0.3, f"add {slow}", f"sink_channel {slow} 1", f"add slow-nobody.test {link.port} 3")
        failed = link.sender.at(0.4, f"add nobody.test {link.port} 4")

        link.near.subpatch("doomed", ["#X obj 0 0 receive doomed;", "#X obj 0 30 aoo_send~;", "#X connect 0 0 1 0;"])
        link.near.at(0.5, f"doomed add slow.test {link.port} 5")
        link.near.at(1, "pd-doomed clear")
        counter = Actor().run(0.25, COUNT_RESOURCES).run(5.9, COUNT_RESOURCES)
        link.play(6, actors=[counter])

        self.assert_clean(link.far, 0.2, 6)
        self.assert_error(failed.window, "nobody.test")
        self.assert_error(link.near.window[1:], "slow-nobody.test")
        self.assertEqual(link.sender.said("add", since=5.3), [f"add 127.0.0.1 {link.port} 2"])
        self.assert_silent(link.far, 0, 6, channel=1)
        self.assert_clean(link.far, 5.5, 6, channel=2)
        threads_before, threads_after = (int(text.split()[0]) for text in counter.printed)
        self.assertEqual(threads_after, threads_before - 1)

    def test_another_program_holds_the_port(self):
        link = Link(far=dict(begin=0.2)).start()
        holder = Pd(seconds=0.6)
        holder.box(f"netreceive -u -b {link.port}")
        too_early, later = (link.receiver.at(at, f"port {link.port}") for at in (0.2, 0.8))
        link.play(1.5, holder)
        self.assert_error(link.far.window[:1], link.port, "another program")
        self.assert_error(too_early.window, link.port, "another program")
        self.assertEqual(later.window, [])
        self.assert_clean(link.far, 1.1, 1.5)


class Patching(Case):
    def test_a_thousand_creations_under_traffic(self):
        """One pair shares the port of a stream that must stay clean; another opens and closes its own."""
        rounds, life = 1000, 0.008
        # Left to itself, glibc moves large blocks onto the heap, where a freed one may or may not be given back.
        launcher = ["env", "MALLOC_MMAP_THRESHOLD_=131072", *NOTE_PID]
        link, (own,) = Link(far=dict(launcher=launcher)).start(), free_ports(1)
        link.sender.at(0.1, f"add 127.0.0.1 {link.port} 2")
        notes, beat = link.near.object("aoo_send~", ins=1), link.near.box(f"metro {1000 * life}")
        notes.at(0.1, f"add 127.0.0.1 {own} 1")  # a new stream for each newcomer: requests at this rate are capped
        beat.to(link.near.box("start", "msg")).to(notes)
        beat.at(0.2 + life / 4, "1")
        pd = link.far
        pd.subpatch("scratch")
        edits = ["clear", f"obj 0 0 aoo_receive~ 1 {link.port} 2 1", f"obj 0 0 aoo_receive~ 1 {own} 1 1", "obj 0 0 dac~ 2",
                 "obj 0 0 aoo_send~", "obj 0 0 receive fresh", "connect 1 0 2 0", "connect 4 0 3 0"]
        script = [*(f"pd-scratch {edit}" for edit in edits), f"fresh add quick.test {own} 1",
                  f"fresh add 127.0.0.1 {link.port} 2", "fresh start"]
        metro = pd.box(f"metro {1000 * life}")
        metro.to(pd.box("".join(f"; {text}" for text in script), "msg"))
        pd.outs, counter = 2, Actor()
        for begin, end in ((0.2, 1), (1.2, 1.2 + rounds * life)):  # the first spell fills the allocator's pools
            metro.at(begin, "1")
            metro.at(end, "0")
            pd.at(end + 0.01, "pd-scratch clear")
            counter.run(end + 0.1, COUNT_RESOURCES)
        link.play(end + 0.2, actors=[counter])

        self.assert_no_complaint(pd, link.near)
        self.assert_clean(pd, 0.2, end + 0.2)
        lives = heard(pd, 1.2, end + 0.1, channel=1)[:rounds * int(life * RATE)].reshape(rounds, -1)
        self.assertGreater(np.count_nonzero(lives.any(axis=1)), 0.9 * rounds)
        before, after = (np.array(text.split(), int) for text in counter.printed)
        self.assertEqual(list(after[:2]), list(before[:2]), "threads and descriptors")
        self.assertLess(max(after[2:] - before[2:]), 512, f"KiB of memory: {before[2:]}, then {after[2:]}")

    def test_block_size_and_sample_rate_change_while_streaming(self):
        """[block~] gives its subpatch the block size, and by oversampling a rate of 96 or 192 kHz."""
        settings = ["64 1 1", "1024 1 1", "8 1 1", "128 1 2", "256 1 4", "64 1 1"]
        for changing in ("near", "far"):
            port, = free_ports(1)
            pds = dict(near=Pd(), far=Pd())
            shared = ["#X obj 0 0 receive block;", "#X obj 0 30 block~;", "#X connect 0 0 1 0;"]
            pds["near"].subpatch("sub", [*shared, f"#X obj 0 60 osc~ {TONE};", "#X obj 0 90 *~ 0.5;", "#X obj 0 120 aoo_send~;",
                                         "#X obj 99 90 receive sender;", "#X connect 2 0 3 0;", "#X connect 3 0 4 0;",
                                         "#X connect 5 0 4 0;"])
            pds["near"].at(0.1, f"sender add 127.0.0.1 {port} 1", "sender start")
            pds["far"].record(pds["far"].subpatch("sub", [*shared, f"#X obj 0 60 aoo_receive~ 1 {port} 1 50;",
                                                          "#X obj 0 90 outlet~;", "#X connect 2 0 3 0;"]))
            for n, setting in enumerate(settings):
                pds[changing].at(1.5 * n, f"block set {setting}")
            play(*pds.values(), seconds=1.5 * len(settings))
            self.assert_no_complaint(*pds.values())
            for n, setting in enumerate(settings):
                with self.subTest(changing, block=setting):
                    self.assert_clean(pds["far"], 1.5 * n + 1, 1.5 * n + 1.49)

    def test_editing_a_running_patch_is_not_heard(self):
        link = Link(0 * tone()).start()  # not from adc~, which newer Pds clear when DSP starts
        link.near.box(f"osc~ {TONE}").to(link.near.box("*~ 0.5")).to(link.sender)
        for pd in (link.near, link.far):
            pd.subpatch("scratch")
            for n in range(10):
                pd.at(0.3 + 0.05 * n, "pd-scratch obj 0 0 osc~", "pd dsp 0", "pd dsp 1")
        link.play(1)
        self.assert_clean(link.far, 0.2, 1)
        self.assertEqual(len(link.receiver.said("start")), 1)


class Time(Case):
    def latencies(self, near, far, *times):
        return np.array([latency_ms(near, 1, far, 1, at) for at in times])

    def test_the_wall_clocks_jump_by_an_hour(self):
        for mode in (0, 1):
            with self.subTest(sync=mode):
                link = Link(probe(), near=dict(wall_step=(1.5, 3600)), far=dict(wall_step=(2.5, -3600))).start()
                link.receiver.at(0, f"sync {mode}")
                link.play(4.5)
                self.assert_clean(link.far, 0.3, 4.5, limit_db=60)
                self.assertLess(np.ptp(self.latencies(link.near, link.far, 1.4, 2, 3, 4.3)), 0.05)

    def test_a_synchronised_sink_sleeps_for_30_seconds(self):
        awake_port, asleep_port, via = free_ports(3)
        near = Pd(signal=probe(), period=256)
        near.object("aoo_send~ 2", ins=2).at(0.1, "format pcm 2 256", f"add 127.0.0.1 {awake_port} 1",
                                             f"add 127.0.0.1 {via} 1", "start")
        awake = listener(awake_port, 40, 2, period=256, ppm=50, clock_ppm=-20)
        asleep = listener(asleep_port, 40, 2, period=256, ppm=-80, clock_ppm=30, wall_offset=11, xrun=(3, 30000))
        for pd in (awake, asleep):
            pd.receiver.at(0, "sync 1")
        play(near, awake, asleep, seconds=38, paths=[NetPath(via, asleep_port, 1, change_at=3, outage_seconds=30)])
        self.assert_clean(asleep, 34, 38)
        np.testing.assert_allclose(self.latencies(near, asleep, 2.5, 35, 37.5), self.latencies(near, awake, 2.5, 35, 37.5),
                                   atol=0.2)

    def test_latency_stays_flat_at_200_ppm(self):
        link = Link(probe(), near=dict(ppm=100, period=256), far=dict(ppm=-100, period=512)).start("format pcm 2 256")
        link.play(30)
        self.assertLess(np.ptp(self.latencies(link.near, link.far, *range(8, 30, 3))), 0.1)
        self.assert_clean(link.far, 25, 30)

    def test_automatic_latency_comes_down_after_a_stall(self):
        link, (via,) = Link(probe(), latency="auto", near=dict(period=256), far=dict(period=256)), free_ports(1)
        link.sender.at(0.1, "format pcm 2 256 48000 2", f"add 127.0.0.1 {via} 1", "start")
        link.play(20, actors=[Actor().relay(via, link.port, stall=(3, 6))])
        before, after = self.latencies(link.near, link.far, 2.8, 19.5)
        self.assertLess(after, before + 5)
        self.assert_clean(link.far, 7, 20, limit_db=30)

    def test_the_path_gets_200_ms_longer_for_good(self):
        link = Link(probe(), latency="auto", net=dict(delay_ms=2, jitter_ms=1, change_at=2, extra_delay_ms=200)).start()
        link.play(10)
        before, after = self.latencies(link.near, link.far, 1.8, 9.5)
        self.assertTrue(200 < after < before + 205, (before, after))
        self.assert_clean(link.far, 3, 10, limit_db=30)
