"""Interfaces that go and return under traffic."""
from actor import Actor
from cases import Case, constant
from dome import feed, node
from lan import Lan
from patches import Pd, play
from rendezvous import Server, User

PORT, GROUP = 9000, "239.77.0.1"


def sender_on(host, *messages):
    pd = Pd(host, signal=constant(0.5), period=512)
    pd.sender = pd.object("aoo_send~ 1 9001 1", ins=1)
    pd.sender.at(0.1, *messages, "start")
    return pd


def receiver_on(host, *messages):
    pd = Pd(host, period=512)
    pd.receiver = pd.object(f"aoo_receive~ 1 {PORT} 1 50", outs=1)
    pd.receiver.at(0, *messages)
    return pd


class Replugging(Case):
    def setUp(self):
        self.lan = self.enter(Lan())

    def cable(self, host, number, out, back, **how):
        pull, plug = self.lan.replug(host, number, **how)
        return Actor(self.lan.switch).run(out, pull).run(back, plug)

    def test_listeners_return_to_their_groups(self):
        """With a new address; chosen by name, and by the old address; at once and with the old index; and by scope."""
        source, *hosts = (self.lan.host() for _ in range(6))
        near = sender_on(source, f"add {GROUP} {PORT} 1", f"add ff02::77%eth0 {PORT} 1")
        settings = [[], ["interface eth0"], [f"interface {hosts[2].ipv4}"], []]
        fars = [receiver_on(host, *first, f"join {GROUP}") for host, first in zip(hosts, settings)]
        fars.append(receiver_on(hosts[4], "join ff02::77%eth0"))
        cables = [self.cable(hosts[n], 100 + n, 0.5, 1.2) for n in (0, 1, 2, 4)]
        play(near, *fars, seconds=2.6, actors=[*cables, self.cable(hosts[3], 5, 1.2, 1.2, same_index=True)])
        for n, far in enumerate(fars):
            with self.subTest(n):
                self.assert_level(far, 0.3, 0.5, 0.5)
                self.assert_level(far, 2.4, 2.6, 0.5)

    def test_senders_return_to_their_groups(self):
        sink, *hosts = (self.lan.host() for _ in range(4))
        groups = [GROUP, "239.77.0.2", "ff02::77%eth0"]
        settings = [["interface eth0"], [f"interface {hosts[1].ipv4}"], []]
        far, nears = Pd(sink, period=512), []
        for n, (host, group) in enumerate(zip(hosts, groups)):
            nears.append(sender_on(host, *settings[n], f"add {group} {PORT + n} 1"))
            far.object(f"aoo_receive~ 1 {PORT + n} 1 50", outs=1, first_channel=n).at(0, f"join {group}")
        play(far, *nears, seconds=2.6, actors=[self.cable(host, 100 + n, 0.5, 1.2) for n, host in enumerate(hosts)])
        for n, near in enumerate(nears):
            with self.subTest(n):
                self.assert_silent(far, 0.8, 1.2, n)
                self.assert_level(far, 2.4, 2.6, 0.5, n)
                self.assertEqual(len([line for line in near.window if f"port {PORT + n}" in line and "::77" in line
                                      or f"{groups[n]} port" in line]), 1, near.window)

    def test_the_dome_plays_again(self):
        for end in range(2):
            with self.subTest(("node", "performer")[end]), Lan() as self.lan:
                hosts = [self.lan.host(), self.lan.host()]
                far, near = node(hosts[0], 1, first=["interface eth0"]), Pd(hosts[1], signal=constant(0.25))
                feed(near, 1, near.box("aoo_dome_speakers~ 1")).at(0.1, "interface eth0", "connect")
                play(far, near, seconds=2.6, actors=[self.cable(hosts[end], 100, 0.8, 1.2)])
                level = far.recording[int(far.frame_at(0.7)), 0]
                self.assertGreater(level, 0.01)
                self.assert_silent(far, 1.1, 1.2)
                self.assert_level(far, 2.4, 2.6, level)

    def test_discovery_that_cannot_send_says_so_once(self):
        host = self.lan.host()
        host.drop("output", "udp dport 16719")
        far = receiver_on(host, "announce stage")
        play(far, seconds=1.5)
        self.assert_error(far.window, "discovery", "239.255.65.79", "firewall")

    def test_discovery_shows_the_new_address(self):
        here, there = self.lan.host(), self.lan.host()
        near, far = sender_on(here, "discover"), receiver_on(there, "announce stage")
        play(near, far, seconds=5.2, actors=[self.cable(there, 100, 1.5, 2.2)])
        self.assertEqual(near.sender.said("found", "lost"),
                         [f"{word} sink stage {host} {PORT} 1" for word, host in
                          (("found", there.ipv4), ("lost", there.ipv4), ("found", "10.77.0.100"))])

    def test_sap_is_heard_and_announced_again(self):
        here, there = self.lan.host(), self.lan.host()
        near = sender_on(here, "interface eth0", "protocol rtp", f"add {GROUP} {PORT}")
        near.sender.at(0.6, "sap stage")
        far = receiver_on(there, "sap stage")
        play(near, far, seconds=7.4, actors=[self.cable(there, 100, 0.3, 4.4), self.cable(here, 101, 1, 4.5)])
        self.assert_error([line for line in near.window if "sap" in line], "port 9875", "check")
        self.assert_level(far, 7.2, 7.4, 0.5)

    def assert_back_in_the_group(self, moves_server):
        home, here, there = (self.lan.host() for _ in range(3))
        server = Server(7078, home, period=2048)
        alice, bob = (User(name, PORT, host, period=512).join(7078, home.ipv4) for name, host in (("alice", here), ("bob", there)))
        back = 19.5 if moves_server else 2
        if moves_server:
            for user in (alice, bob):
                user.pd.at(0.1, "pd dsp 0")
        else:
            bob.sends_to(alice, 0.6, "format pcm 1 512")
        cable = self.cable(home, 1, 1, back) if moves_server else self.cable(here, 100, 1, back)
        flushes = [Actor(host).run(back + 0.01, "ip neigh flush all") for host in (here, there)]  # ARP keeps real time
        play(server.pd, alice.pd, bob.pd, seconds=back + 3.2, actors=[cable, *flushes])
        self.assertEqual(alice.states()[:3], [1, 0, 1])
        self.assertLess(alice.client.events("group_join", since=back)[0].seconds, back + 3)
        return alice

    def test_a_client_with_a_new_address_is_back_in_its_group(self):
        self.assert_clean(self.assert_back_in_the_group(moves_server=False).pd, 5, 5.2)

    def test_clients_are_back_soon_after_their_server(self):
        self.assert_back_in_the_group(moves_server=True)

    def test_sixteen_groups_on_three_interfaces(self):
        sink, groups = self.lan.host(0, 1, 2), [f"239.77.0.{n}" for n in range(1, 17)]
        nears = [Pd(self.lan.host(segment), signal=constant(0.01), period=512) for segment in range(3)]
        for near in nears:
            for n, group in enumerate(groups):
                near.object(f"aoo_send~ 1 9001 {n}", ins=1).at(0.1, "format pcm 1 256", f"add {group} {PORT} 1", "start")
        far = receiver_on(sink, *(f"join {group}" for group in groups))
        far.receiver.at(0.5, f"leave {groups[0]}", f"leave {groups[15]}")
        play(far, *nears, seconds=1)
        self.assert_no_complaint(far, *nears)
        self.assert_level(far, 0.3, 0.5, 0.48)
        self.assert_level(far, 0.8, 1, 0.42)
