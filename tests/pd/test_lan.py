"""Hosts on a network: groups, discovery, a NAT, and changing addresses."""
from collections import Counter

import numpy as np
from actor import Actor
from cases import Case, constant
from lan import Lan
from listen import latency_ms
from patches import Pd, play, symbol, tone
from scenarios import probe

PORT, OWN_PORT = 9000, 9001


def talker(host, signal, *messages, **settings):
    pd, channels = Pd(host, signal=signal, **settings), signal.shape[1]
    pd.sender = pd.object(f"aoo_send~ {channels} {OWN_PORT} 1", ins=channels)
    pd.sender.at(0.1, *messages)
    return pd


def listener(host, *messages, channels=1, number=1, **settings):
    pd = Pd(host, **settings)
    pd.receiver = pd.object(f"aoo_receive~ {channels} {PORT} {number} 30", outs=channels)
    pd.receiver.at(0, *messages)
    return pd


def lose_once(host, seqs):
    """The seq of a `data` message to `*` or to a one-digit id is 40 bytes into the UDP packet."""
    host.drop("input", *(f"udp dport {PORT} udp length > 500 @th,320,32 {seq} numgen inc mod 1000000 == 0" for seq in seqs))


class SixListeners(Case):
    @classmethod
    def setUpClass(cls):
        lan = Lan()
        cls.addClassCleanup(lan.close)
        cls.hosts = [lan.host() for _ in range(7)]

    def assert_serves_six(self, group, joins):
        """Each block is sent once, and once more if it is lost: by all listeners, or by one."""
        source, *hosts = self.hosts
        common, own = [300, 400, 401, 500], [[600 + 50 * n] for n in range(6)]
        for host, seqs in zip(hosts, own):
            lose_once(host, common + seqs)
        near = talker(source, probe(), f"add {group} {PORT} *", "start")
        fars = [listener(host, "sync 1", *[f"join {group.split('%')[0]}"] * joins, channels=2, number=n, begin=0.0002 * n,
                         ppm=20 * n - 50, clock_ppm=25 - 10 * n, wall_offset=3.1 * n) for n, host in enumerate(hosts)]
        tap = Actor(source, capture="eth0")
        play(near, *fars, seconds=1.6, actors=[tap])

        self.assertEqual([host.dropped() for host in hosts], [len(common) + 1] * 6)
        self.assert_no_complaint(near, *fars)
        for far in fars:
            self.assert_clean(far, 0.3, 1.6)
            self.assertEqual(far.receiver.said("block_dropped"), [])
        np.testing.assert_allclose([latency_ms(near, 1, far, 1, 1.5) for far in fars], 30, atol=0.2)

        sent = Counter(packet.block[1] for packet in tap.packets("data", is_outgoing=True))
        self.assertEqual(sorted(sent), list(range(len(sent))))
        self.assertEqual({seq: count for seq, count in sent.items() if count > 1}, dict.fromkeys(sum(own, common), 2))

    def test_ipv4_multicast(self):
        self.assert_serves_six("239.77.0.1", joins=True)

    def test_ipv6_multicast(self):
        self.assert_serves_six("ff15::77", joins=True)

    def test_ipv6_link_local_multicast(self):
        self.assert_serves_six("ff02::77%eth0", joins=True)

    def test_subnet_broadcast(self):
        self.assert_serves_six("10.77.0.255", joins=False)

    def test_limited_broadcast(self):
        self.assert_serves_six("255.255.255.255", joins=False)


class Multicast(Case):
    def test_join_leave_and_ttl(self):
        for group in ("239.77.0.1", "ff15::77"):
            with self.subTest(group), Lan() as lan:
                source = lan.host()
                near, far = talker(source, constant(0.5), f"add {group} {PORT} 1", "start"), listener(lan.host(), "sync 0")
                script = [(far.receiver, f"join {group}", 0.5), (far.receiver, f"leave {group}", 0),
                          (far.receiver, f"join {group}", 0.5), (near.sender, "ttl 0", 0), (near.sender, "ttl 5", 0.5),
                          (far.receiver, "leave", 0)]
                for n, (box, message, _) in enumerate(script, 1):
                    box.at(0.3 * n, message)
                tap = Actor(source, capture="eth0")
                play(near, far, seconds=2.1, actors=[tap])
                for n, (*_, level) in enumerate([(0,), *script]):
                    self.assert_level(far, 0.3 * n + 0.2, 0.3 * n + 0.3, level)
                self.assertEqual([{p.hops for p in tap.packets("data", at, at + 0.2)} for at in (0.95, 1.25, 1.55)],
                                 [{1}, set(), {5}])

    def test_it_leaves_by_the_chosen_interface(self):
        for group in ("239.77.0.1", "ff15::77"):
            with self.subTest(group), Lan() as lan:
                source = lan.host(0, 1)
                near = talker(source, constant(0.5), "interface eth1", f"add {group} {PORT} 1", "start")
                near.sender.at(0.6, f"interface {source.ipv4}")
                fars = [listener(lan.host(0), f"join {group}"), listener(lan.host(0, 1), "interface eth1", f"join {group}")]
                taps = [Actor(source, capture=link) for link in ("eth0", "eth1")]
                play(near, *fars, seconds=1.2, actors=taps)
                self.assert_no_complaint(near, *fars)
                for since, chosen in ((0.3, 1), (0.8, 0)):
                    for n in range(2):
                        self.assertEqual(bool(taps[n].packets("data", since, since + 0.29)), n == chosen)
                        self.assert_level(fars[n], since, since + 0.29, 0.5 * (n == chosen))

    def test_an_interface_that_comes_up_late_takes_over_from_a_busy_one(self):
        with Lan() as lan:
            group, host = "239.77.0.1", lan.host(0, 1)
            host.run("ip link set eth1 down")
            nears = [talker(lan.host(n), constant(level), f"add {group} {PORT} 1", "start") for n, level in enumerate((0.5, 0.25))]
            far = listener(host, "interface eth0", "interface eth1", f"join {group}")
            far.receiver.at(2.6, "port 0", f"port {PORT}")
            cable = Actor(host).run(0.5, "ip link set eth1 up; sleep 1.2")
            play(*nears, far, seconds=3.2, actors=[cable])
            self.assert_error([line for line in far.window if "interface" in line], "eth1", "will be used")
            for since, level in ((0.3, 0.5), (2.4, 0.25), (3, 0.25)):
                self.assert_level(far, since, since + 0.15, level)


class Discovery(Case):
    NAMES = ["Geige 1", "Flügel", "尺八", "бас; pd quit", "🎻", "%s%n"]

    def test_names_appear_and_go(self):
        """Player 0 withdraws, 1 is deleted, 2 is renamed, 3 crashes, and the rest stay."""
        lan, slow = self.enter(Lan()), dict(period=2048)
        hosts = [lan.host() for _ in self.NAMES]
        players = [Pd(host, seconds=3 if n == 3 else None, **slow) for n, host in enumerate(hosts)]
        for pd, name in zip(players, self.NAMES):
            pd.subpatch("player", ["#X obj 0 0 receive player;", f"#X obj 0 30 aoo_send~ 1 {OWN_PORT} 1;", "#X connect 0 0 1 0;"])
            pd.at(0.1, f"player announce {symbol(name)}")
        for pd, message in zip(players, ["player announce", "pd-player clear", "player announce new name"]):
            pd.at(3, message)
        desk = listener(lan.host(), "sync 0", **slow)
        desk.receiver.at(2, "discover")
        tap = Actor(hosts[5], capture="eth0")
        play(desk, *players, seconds=39, actors=[tap])

        def sightings(since, until):
            return sorted([event.name, *event.atoms] for event in desk.receiver.events(since=since, until=until))

        def expected(word, *numbers, name=None):
            return sorted([word, "source", name or self.NAMES[n], hosts[n].ipv4, OWN_PORT, 1] for n in numbers)

        self.assert_no_complaint(desk, *players)
        self.assertEqual(sightings(0, 2), [])
        self.assertEqual(sightings(2, 2.3), expected("found", *range(6)))
        self.assertEqual(sightings(2.3, 3.3), expected("found", 2, name="new name") + expected("lost", 0, 1, 2))
        self.assertEqual(sightings(3.3, 39), expected("lost", 3))
        announced = [packet.seconds for packet in tap.packets("announce", 4, 33, source=hosts[5].ipv4)]
        np.testing.assert_allclose(np.diff(announced), [10, 10], atol=0.1)

    def test_what_is_found_can_be_played(self):
        """The patch passes each sink that it finds to `add`; one of them has IPv6 only, one IPv4 only."""
        lan = self.enter(Lan())
        hosts = [lan.host() for _ in range(3)]
        hosts[1].run("ip -4 address flush dev eth0")
        hosts[2].turn_ipv6_off()
        fars = [listener(host, f"announce speaker {n}") for n, host in enumerate(hosts)]
        near = talker(lan.host(), tone(), "start", "discover")
        chain = near.sender.to(near.box("route found")).to(near.box("route sink")).to(near.box("list"))
        chain.to(near.box("add $2 $3 $4", "msg")).to(near.sender)
        play(near, *fars, seconds=2)
        self.assert_no_complaint(near, *fars)
        self.assertEqual(len(near.sender.said("add")), 3)
        for far in fars:
            self.assert_clean(far, 1.3, 2)


class Addresses(Case):
    def test_an_invitation_from_behind_a_nat(self):
        lan = self.enter(Lan())
        outside, router, inside = lan.host(0), lan.host(0, 1), lan.host(1)
        router.run("echo 1 > /proc/sys/net/ipv4/ip_forward")
        router.rule("type nat hook postrouting priority 100", "oifname eth0 masquerade random", family="ip")
        router.drop("forward", "iifname eth0 ct state != established")
        inside.run(f"ip route replace default via {router.ipv4.replace('.0.', '.1.')}")
        lose_once(inside, [400, 500])

        near, far = talker(outside, probe(), "start"), listener(inside, "sync 1", channels=2)
        far.receiver.at(0.2, f"invite {outside.ipv4} {OWN_PORT} 1 text 104 105")
        far.receiver.at(1.5, "uninvite")
        play(near, far, seconds=2)
        invitation, = near.sender.events("invite")
        self.assertEqual(invitation.atoms[:1] + invitation.atoms[2:], [router.ipv4, 1, "text", 104, 105])
        self.assertEqual(inside.dropped(), 2)
        self.assert_clean(far, 0.4, 1.5)
        self.assertEqual(far.receiver.said("block_dropped", until=1.5), [])
        self.assertAlmostEqual(latency_ms(near, 1, far, 1, 1.3), 30, delta=0.2)
        self.assert_silent(far, 1.6, 2)

    def test_a_source_with_two_addresses_answers_from_the_one_invited(self):
        lan = self.enter(Lan())
        source = lan.host()
        source.run("ip address add 10.77.0.200/24 dev eth0; ip address add fd77::200/64 dev eth0 nodad")
        addresses = [source.ipv4, "10.77.0.200", source.ipv6, "fd77::200"]
        near, fars = talker(source, tone(), "start"), [listener(lan.host(), "sync 0") for _ in addresses]
        for far, address in zip(fars, addresses):
            far.receiver.at(0.2, f"invite {address} {OWN_PORT} 1")
            far.receiver.at(1.4, f"uninvite {address} {OWN_PORT} 1")
        play(near, *fars, seconds=2.6)
        for far, address in zip(fars, addresses):
            with self.subTest(address):
                self.assert_clean(far, 0.4, 1.4)
                self.assert_silent(far, 1.6, 2.6)
                self.assertEqual(far.receiver.said("add", "invite_timeout", "uninvite_timeout"),
                                 [f"add {address} {OWN_PORT} 1"])

    def test_the_senders_address_changes_in_mid_stream(self):
        """From Wi-Fi to a cable on the same network; the level shows anything that is heard twice."""
        for family in (0, 1):
            with self.subTest(ipv6=family), Lan() as lan:
                source, sink = lan.host(0), lan.host(0)
                lan.plug(source, 0)
                source.run("ip address flush dev eth1 scope global")
                old, new = [(source.ipv4, "10.77.0.200"), (source.ipv6, "fd77::200")][family]
                lose_once(sink, [1200])
                signal = np.column_stack([tone(), np.full(len(tone()), 0.25)])
                near = talker(source, signal, f"add {(sink.ipv4, sink.ipv6)[family]} {PORT} 1", "start")
                far = listener(sink, "sync 1", channels=2)
                listed = far.receiver.at(2.1, "source_list")
                mover = Actor(source).run(1, f"ip address add {new}/{('24', '64 nodad')[family]} dev eth1;"
                                             "ip link set eth0 down; sleep 0.3")  # the kernel follows in real time
                play(near, far, seconds=2.2, actors=[mover])
                self.assertEqual(far.receiver.said("add")[0], f"add {old} {OWN_PORT} 1")
                self.assert_answer(listed, f"source {new} {OWN_PORT} 1")
                self.assert_clean(far, 1.2, 2.2)
                self.assertEqual((sink.dropped(), far.receiver.said("block_dropped", since=1.5)), (1, []))
                self.assertLess(far.recording[:, 1].max(), 0.28)
