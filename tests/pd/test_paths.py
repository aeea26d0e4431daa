"""A sink that is reached by two paths, and a path that drops large packets."""
import numpy as np
from actor import Actor
from cases import Case, Link
from lan import Lan
from patches import Pd, play, tone
from rendezvous import Server, User
from stage import NetPath, free_ports


class Paths(Case):
    def test_either_path_may_fail_and_both_ends_tell_of_it(self):
        for dying in range(2):
            with self.subTest(dying=dying):
                outage = dict(change_at=1, outage_seconds=3)
                nets = [dict(delay_ms=1, **(outage if n == dying else {})) for n in range(2)]
                link, (port,) = Link(net=nets[0]), free_ports(1)
                link.paths.append(NetPath(port, link.port, **nets[1]))
                link.receiver.at(0, "conceal 0")
                link.start("resend 0").sender.at(0.2, f"add_path {link.sink} quick.test {port}")
                for end in (link.sender, link.receiver):
                    end.at(3.6, "stats")
                link.play(4.6)

                self.assert_clean(link.far, 0.3, 4.6)
                self.assertEqual([event.name for event in link.receiver.events("add", "remove")], ["add"])
                dead = f"127.0.0.1 {link.paths[dying].listen}"
                self.assert_error(link.near.window, link.sink, f"by {dead} is down")
                self.assertEqual(link.sender.said("path", since=1), [f"path {link.sink} {dead} {n}" for n in (0, 1)])
                for end in (link.sender, link.receiver):
                    ups = [event.atoms[6] for event in end.events("path_stats") if event.atoms[5] == "up"]
                    self.assertEqual(ups, [dying, 1 - dying])

    def test_two_interfaces_at_each_end_or_at_the_receiver_alone(self):
        for segments in ((0, 1), (0,)):
            with self.subTest(segments=segments):
                lan = self.enter(Lan())
                here, there = lan.host(*segments), lan.host(0, 1)
                # From the 1000th packet on, the first address is lost.
                there.drop("input", f"ip daddr {there.ipv4} udp dport 9000 numgen inc mod 100000 > 1000")
                near, far = Pd(here, signal=tone()), Pd(there)
                sender, receiver = near.object("aoo_send~ 1 9001 1", ins=1), far.object("aoo_receive~ 1 9000 1", outs=1)
                receiver.at(0, "conceal 0")
                sender.at(0.1, f"add {there.ipv4} 9000 1", f"add_path {there.ipv4} 9000 1 10.77.1.2 9000", "start")
                receiver.at(3.8, "stats")
                play(near, far, seconds=4)
                self.assertGreater(there.dropped(), 1000)
                self.assert_clean(far, 0.3, 4)
                self.assertEqual(receiver.said("add", "remove"), [f"add {here.ipv4} 9001 1"])
                self.assertEqual([e.atoms[6] for e in receiver.events("path_stats") if e.atoms[5] == "up"], [0, 1])
                self.assert_error(near.window, f"by {there.ipv4} 9000 is down")

    def test_a_link_may_go_down_or_be_deleted_with_a_star_and_ipv6_beside_ipv4(self):
        for end, command in ((0, "ip link set eth0 down"), (1, "ip link set eth0 down"), (0, "ip link del eth0")):
            with self.subTest(end=end, command=command):
                lan = self.enter(Lan())
                hosts = lan.host(0, 1), lan.host(0, 1)
                near, far, sink = Pd(hosts[0], signal=tone()), Pd(hosts[1]), f"{hosts[1].ipv4} 9000 *"
                sender, receiver = near.object("aoo_send~ 1 9001 1", ins=1), far.object("aoo_receive~ 1 9000 1", outs=1)
                receiver.at(0, "conceal 0")
                sender.at(0.1, "resend 0", f"add {sink}", f"add_path {sink} fd77:1::2 9000", "start")
                play(near, far, seconds=3.5, actors=[Actor(hosts[end]).run(1, command)])
                self.assert_clean(far, 0.3, 3.5)
                self.assertEqual(len(receiver.said("add", "remove")), 1)
                self.assertEqual(sender.said("path", since=1), [f"path {sink} {hosts[1].ipv4} 9000 0"])

    def test_a_peer_answers_by_each_path_and_not_only_by_its_route(self):
        for dying in range(2):
            with self.subTest(dying=dying):
                lan = self.enter(Lan())
                here, there, middle = lan.host(0, 1), lan.host(0, 1), lan.host(0)
                server = Server(7077, middle)
                alice, bob = (User(name, 9000, host).join(server.port, middle.ipv4)
                              for name, host in (("alice", here), ("bob", there)))
                bob.receiver.at(0, "conceal 0")
                # Whichever of these is its route already is refused.
                alice.sends_to(bob, 1).sender.at(1.01, *(f"add_path band bob 1 10.77.{n}.2 9000" for n in range(2)))
                chain = "table inet cut { chain c { type filter hook %s priority 0; %s meta l4proto udp %s drop; }; }"
                rules = [chain % ("input", f"iif eth{dying}", ""),
                         (chain % ("output", f"oif eth{dying}", "")).replace("chain c", "chain d"),
                         chain % ("input", "", "udp length > 200 numgen inc mod 50 == 0")]
                cut = Actor(there).run(2, "; ".join(f"nft '{rule}'" for rule in rules))
                play(server.pd, alice.pd, bob.pd, seconds=4, actors=[cut])
                self.assertGreater(len(bob.receiver.events("block_resent")), 5)
                self.assert_clean(bob.pd, 1.3, 4)
                self.assertEqual(bob.receiver.said("add", "remove"), ["add band alice 1"])

    def test_both_hosts_may_be_names_that_take_time(self):
        link, (port,) = Link(), free_ports(1)
        link.paths.append(NetPath(port, link.port))
        link.sender.at(0.1, f"add quick.test {link.port} 1", f"add_path quick.test {link.port} 1 slow.test {port}", "start")
        link.play(5.6)
        self.assert_no_complaint(link.near, link.far)
        self.assert_clean(link.far, 0.5, 5.6)
        self.assertIn(f"path {link.sink} 127.0.0.1 {port} 1", link.sender.said("path", since=5))

    def test_mistakes_are_named(self):
        pd, (port, old, *others) = Pd(), free_ports(6)
        sender, sink = pd.object("aoo_send~"), f"127.0.0.1 {port} 1"
        paths = [f"add_path {sink} 127.0.0.1 {other}" for other in others]
        sender.at(0.01, f"add {sink}", *paths[:3], "protocol aoo2", f"add 127.0.0.1 {old} 1")
        mistakes = {
            f"add_path 127.0.0.1 {port} 2 127.0.0.1 {old}": "is not listed",
            f"add_path {sink}": "the path's host",
            f"add_path {sink} 127.0.0.1 0": "the path's port",
            f"add_path {sink} nowhere.test {old}": "nowhere.test",
            paths[0]: "already has that path",
            paths[3]: "4 is the limit",
            f"add_path 127.0.0.1 {old} 1 127.0.0.1 {others[3]}": "only protocol aoo",
            f"remove_path {sink} 127.0.0.1 {others[3]}": "no such path",
            f"remove_path {sink} 127.0.0.1 {port}": "first path",
        }
        steps = [sender.at(0.1 * (n + 1), text) for n, text in enumerate(mistakes)]
        play(pd, seconds=1.1)
        for step, words in zip(steps, mistakes.values()):
            with self.subTest(step.text):
                self.assert_error(step.window, words)

    def test_packets_shrink_for_a_tunnel_and_that_is_said_once(self):
        link = Link(np.tile(tone(), (1, 8)), net=dict(delay_ms=1, mtu=1000)).start()
        link.receiver.at(0, "conceal 0")
        link.sender.at(3.5, "stats")
        link.play(4)
        self.assert_clean(link.far, 2, 4)
        self.assert_error(link.near.window, link.sink, "1200 bytes", "968 bytes")
        self.assertIn(f"stats {link.sink} packet_bytes 968", link.sender.said("stats"))
