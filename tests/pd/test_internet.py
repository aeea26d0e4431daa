"""[aoo_client] and [aoo_server] on loopback, and the streams that name peers."""
import numpy as np
from cases import Case, constant
from patches import Pd, play
from rendezvous import Server, User, free_server_port
from stage import free_ports


class Meeting(Case):
    def setUp(self):
        self.server = Server()
        self.alice, self.bob = User("alice").join(self.server.port), User("bob").join(self.server.port, at=0.1)

    def play(self, seconds, *others):
        play(self.server.pd, self.alice.pd, self.bob.pd, *others, seconds=seconds)

    def test_events_come_as_in_aoo_2(self):
        alice, bob = self.alice, self.bob
        listing = alice.client.at(0.3, "peer_list", "peer_routes")
        bob.client.at(0.4, "group_leave band")
        bob.client.at(0.5, "disconnect")
        self.play(0.6)

        peer = f"band bob 1 127.0.0.1 {bob.port}"
        self.assertEqual([line for line in alice.client.said() if not line.startswith("peer_ping")],
                         ["list 1", "group_join band 1 0", "peer_handshake band bob 1", f"peer_join {peer}",
                          f"peer {peer}", f"peer_route {peer} direct", f"peer_leave {peer}"])
        self.assert_answer(listing, f"peer {peer}", f"peer_route {peer} direct")
        self.assertLess(alice.client.events("peer_leave")[0].seconds, 0.42)
        self.assertEqual(len(alice.client.events("peer_ping")[0].atoms), 9)
        self.assertEqual(bob.client.said(since=0.35), ["group_leave band 1", "list 0"])
        self.assertEqual(self.server.box.said(),
                         ["client_add 0x0", "list 1", "group_add band", "group_join band alice 0", "client_add 0x1",
                          "list 2", "group_join band bob 1", "group_leave band bob 1", "client_remove 0x1", "list 1"])
        self.assert_no_complaint(alice.pd, bob.pd, self.server.pd)

    def test_streams_name_peers(self):
        alice, bob = self.alice, self.bob
        early = alice.sender.at(0.06, "add band bob 1")
        alice.sender.at(0.2, "start")
        bob.receiver.at(0.2, "allow 127.0.0.1", "invite band alice 1")
        by_address = alice.sender.at(0.7, f"remove 127.0.0.1 {bob.port} 1")
        self.play(0.9)

        self.assert_error(early.window, "no peer bob is known in group band")
        self.assertEqual(alice.sender.said("add", "invite"), ["add band bob 1", "invite band bob 1"])
        self.assertEqual(bob.receiver.said("add", "start"), ["add band alice 1", "start band alice 1"])
        self.assert_clean(bob.pd, 0.4, 0.7)
        self.assert_answer(by_address, "remove band bob 1")

    def test_messages_are_reliable_split_and_timed(self):
        long = " ".join(str(i % 256) for i in range(700))
        self.alice.client.at(0.2, "broadcast text 104 105", "reliable 1", "packetsize 150", f"send_peer band bob raw {long}",
                             "binary 0", "target band bob", "send f 1.5", "target band nobody", "send f 2")
        self.alice.client.at(0.3, "offset 200", "send_group band f 4", "offset 100", "send_group band f 3")
        self.bob.client.at(0.55, "delay -150", "discard_late 1")
        self.alice.client.at(0.6, "broadcast f 5")
        self.bob.client.at(0.65, "schedule 0")
        self.alice.client.at(0.7, "broadcast f 6")
        self.play(0.9)

        messages = self.bob.client.events("msg")
        self.assertEqual([str(m).split(" ", 2)[2] for m in messages],
                         [f"band alice {data}" for data in ("text 104 105", f"raw {long}", "f 1.5", "f 3", "f 4", "f 6")])
        np.testing.assert_allclose([m.atoms[0] for m in messages], [0, 0, 0, 100, 200, 100], atol=2)
        np.testing.assert_allclose([m.seconds for m in messages[3:5]], [0.4, 0.5], atol=0.0005)
        self.assertLess(messages[5].seconds, 0.71)

    def test_audio_goes_on_while_the_server_restarts(self):
        alice, bob = self.alice.sends_to(self.bob, 0.2), self.bob
        self.server.box.at(0.5, "port 0")
        self.server.box.at(1.5, f"port {self.server.port}")
        alice.client.at(1, "reliable 1", "broadcast f 1")
        alice.client.at(4.2, "broadcast f 2", "peer_list")
        self.play(4.5)

        self.assert_clean(bob.pd, 0.4, 4.4)
        for user, other in ((alice, bob), (bob, alice)):
            self.assertEqual(user.states(), [1, 0, 1])
            self.assertEqual([event.atoms[:2] for event in user.client.events("failure")], [["connect", "server_lost"]])
            self.assertEqual([event.atoms[1] for event in user.client.events("group_join")], [1, 1])
            self.assertEqual(user.peer_events(), [f"peer_handshake {other.name}", f"peer_join {other.name}"])
            self.assert_error(user.pd.window, "lost the server", "trying again")
        self.assertEqual(len(alice.client.events("peer")), 1)
        self.assertEqual(bob.client.said("msg"), ["msg 0 band alice f 1", "msg 0 band alice f 2"])

    def test_streams_follow_a_peer_who_comes_back_at_another_port(self):
        alice, first = self.alice, User("bob", signal=constant(0.5), seconds=0.7).join(self.server.port)
        self.bob = second = User("bob", signal=constant(0.5), begin=1).join(self.server.port)
        alice.sends_to(first, 0.2).receiver.at(0.2, "gain band bob 1 0.5")
        first.sends_to(alice, 0.2), second.sends_to(alice, 0.2)
        self.play(2.2, first.pd)

        self.assert_clean(second.pd, 1.5, 2.1)
        self.assert_level(alice.pd, 0.4, 0.6, 0.25)
        self.assert_level(alice.pd, 1.6, 2.1, 0.25)
        self.assertEqual(alice.peer_events(), ["peer_handshake bob", "peer_join bob", "peer_leave bob",
                                               "peer_handshake bob", "peer_join bob"])
        self.assertEqual(alice.receiver.said("add"), ["add band bob 1"])
        self.assert_no_complaint(alice.pd, second.pd)


class Failures(Case):
    def test_each_says_why(self):
        server, pd = Server(), Pd(dsp=False)
        server.box.at(0, "password sesame")
        closed, ports = free_server_port(), free_ports(2)
        first, client = (pd.box(f"aoo_client {port}").watch(0).watch(1) for port in ports)
        first.at(0.01, f"connect localhost {server.port} sesame", "group_join band secret alice")
        cases = [("group_join band secret bob", "not connected"),
                 (f"connect localhost {closed}", "nothing listens"),
                 ("connect nowhere.invalid 7078", "cannot find host nowhere.invalid"),
                 (f"connect localhost {server.port} wrong", "server's password is wrong"),
                 (f"connect localhost {server.port} sesame, group_join band wrong bob", "group's password is wrong"),
                 ("group_join band secret alice", "has that user name"),
                 (f"connect localhost {server.port}", "already connected"),
                 ("group_leave band", "not in it"),
                 ("send_peer band carol f 1", "no peer carol"),
                 ("group_join band 1234 bob", "expected a symbol"),
                 (f"port {ports[0]}", "has a client already"),
                 ("sing", "no method for 'sing'")]
        steps = [client.at(0.1 * (n + 1), text) for n, (text, _) in enumerate(cases)]
        play(server.pd, pd, seconds=0.1 * len(cases) + 0.1)

        for step, (text, reason) in zip(steps, cases):
            with self.subTest(text):
                self.assert_error(step.window, reason)
        self.assertEqual([line for line in client.said() if not line.startswith("failure")],
                         ["group_join band 0", "list 0", "list 0", "list 0", "list 1",
                          "group_join band 0", "group_join band 0", "group_leave band 0"])
        failures = client.events("failure")
        self.assertEqual([" ".join(event.atoms[:2]) for event in failures],
                         ["group_join not_connected", "connect unreachable", "connect unknown_host", "connect wrong_password",
                          "group_join wrong_password", "group_join name_taken", "connect already_connected",
                          "group_leave not_joined", "send unknown_peer", "port cannot_open"])
        for event in failures:
            self.assertIn(f"error: aoo_client: {event.atoms[2]}", pd.window)

    def test_a_client_waits_for_a_server_that_starts_later(self):
        server = Server(begin=1)
        alice = User("alice").join(server.port)
        play(server.pd, alice.pd, seconds=3.2)
        self.assertEqual(alice.client.said("list", "group_join"), ["list 0", "list 1", "group_join band 1 0"])
        self.assertEqual([event.name for event in alice.client.events()][:3], ["failure", "list", "list"])
        self.assert_error(alice.pd.window, "nothing listens", "trying again")

    def test_objects_may_be_deleted_by_their_events(self):
        server_port, port = free_server_port(), free_ports(1)[0]
        pd = Pd(dsp=False)
        for name, text, outlet in (("a", f"aoo_client {port}", 0), ("b", f"aoo_server {server_port}", 1)):
            pd.subpatch(name, [f"#X obj 0 0 receive to-{name};", f"#X obj 0 30 {text};", f"#X obj 0 60 send {name}-said;",
                               "#X connect 0 0 1 0;", f"#X connect 1 {outlet} 2 0;"])
            pd.box(f"receive {name}-said").watch().to(pd.box("bang")).to(pd.box(f"; pd-{name} clear", "msg"))
        pd.at(0.1, f"to-a connect localhost {server_port}")
        successor = pd.box("aoo_server").watch(0)
        taking_over = successor.at(0.3, f"port {server_port}")
        play(pd, seconds=0.4)
        self.assertEqual(sum(len(box.heard) for box in pd.objects.values()), 3)
        self.assert_answer(taking_over, "list 0")
