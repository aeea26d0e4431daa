"""Far ends that are not there, or not reached fast enough, beside one that is."""
import re

from actor import Actor
from cases import Case
from lan import Lan
from patches import Pd, play, tone

PORT = 9000


def sender_on(host, *messages, **settings):
    pd = Pd(host, signal=tone(), **settings)
    pd.sender = pd.object("aoo_send~ 1 9001 1", ins=1)
    pd.sender.at(0.1, "resend 0", *messages, "start")
    return pd


def receiver_on(host):
    pd = Pd(host)
    pd.object(f"aoo_receive~ 1 {PORT} 1 30", outs=1).at(0, "conceal 0")
    return pd


def named(window):
    return sorted(re.findall(r"cannot send to (\S+) port 9000: no machine answers", "\n".join(window)))


class AbsentHosts(Case):
    def setUp(self):
        self.lan = self.enter(Lan())

    def test_two_hundred_absent_sinks_are_named_and_one_returns(self):
        source, live, late = (self.lan.host() for _ in range(3))
        absent = [f"10.77.0.{n}" for n in range(20, 170)] + [f"fd77::{n}" for n in range(200, 250)]
        near = sender_on(source, "format pcm 1 256", *(f"add {host} {PORT} 1" for host in [*absent, live.ipv4, live.ipv6]))
        far, returned = Pd(live), receiver_on(late)
        far.object(f"aoo_receive~ 1 {PORT} 1 30", outs=1).at(0, "conceal 0", f"allow {source.ipv4}")
        far.object(f"aoo_receive~ 1 {PORT + 2} 1 30", outs=1, first_channel=1).at(0, "conceal 0")
        near.sender.at(0.1, f"add {live.ipv6} {PORT + 2} 1")
        # A machine that boots speaks first, if only to ask for a neighbour.
        boot = Actor(late).run(2.4, "ip address add 10.77.0.20/24 dev eth0; ip neigh flush all;"
                                    f"ip route add {source.ipv4} dev eth0 src 10.77.0.20").send(2.4, b"", 9, source.ipv4)
        play(near, far, returned, seconds=2.8, actors=[boot])
        for channel in range(2):
            self.assert_clean(far, 0.2, 2.8, channel)
        self.assertEqual(named(near.window), sorted(absent))
        self.assertEqual(len(near.window), len(absent))
        self.assert_clean(returned, 2.6, 2.8)

    def test_sinks_that_go_and_sinks_behind_an_absent_router(self):
        source, live, doomed = (self.lan.host() for _ in range(3))
        gone, routed = ([f"10.77.{net}.{n}" for n in range(20, 24)] for net in (0, 5))
        doomed.run(";".join(f"ip address add {host}/24 dev eth0" for host in gone))
        source.run(";".join(f"ip route add {host} via 10.77.0.{100 + n}" for n, host in enumerate(routed)))
        near, far = sender_on(source, *(f"add {host} {PORT} 1" for host in [*gone, *routed, live.ipv4])), receiver_on(live)
        cut = Actor(doomed).run(0.5, "ip address flush dev eth0")
        expiry = Actor(source).run(0.6, "ip neigh flush all")  # which takes the kernel half a real minute
        play(near, far, seconds=2.5, actors=[cut, expiry])
        self.assert_clean(far, 0.2, 2.5)
        self.assertEqual(named(near.window), gone + routed)

    def test_dead_second_paths(self):
        source, sink = self.lan.host(0, 1), self.lan.host(0)
        paths = [f"10.77.1.{n}" for n in (20, 21, 22)]
        near = sender_on(source, f"add {sink.ipv4} {PORT} 1", *(f"add_path {sink.ipv4} {PORT} 1 {path} {PORT}" for path in paths))
        far = receiver_on(sink)
        play(near, far, seconds=3)
        self.assert_clean(far, 0.2, 3)
        self.assertEqual(named(near.window), paths)

    def test_a_full_send_buffer_is_reported_once(self):
        source, sink = self.lan.host(), self.lan.host()
        source.run(f"ip neigh add {sink.ipv4} lladdr 2:0:0:0:0:1 dev eth0;"
                   "tc qdisc add dev eth0 root tbf rate 8kbit burst 2000 limit 10000000")
        near = sender_on(source, f"add {sink.ipv4} {PORT} 1")
        play(near, seconds=3)
        self.assert_error(near.window, sink.ipv4, "send buffer", "wmem_max")
