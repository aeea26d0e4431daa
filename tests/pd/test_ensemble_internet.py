"""The ensemble through a rendezvous server: across a slow and lossy router, and from behind a NAT."""
import inspect
import sys

import numpy as np
from actor import Actor
from ensemble import CENTRE, LEVEL, EnsembleCase, Hall, Player, click, level, tones
from patches import LIBRARY, Pd, play, symbol
from rendezvous import Server
from stage import LEAD_SECONDS

PORT, DISCOVERY_PORT = 7078, 16719
DELAY_SECONDS, LOSS = 0.015, 0.01


def forward_slowly(seconds, delay, loss):
    """Sends on the UDP over IPv4 that comes to this host. Prints how many packets it lost."""
    import random
    import select
    import socket
    import time
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(0x0800))
    raw = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW)
    end, held, lost, dice = time.monotonic() + seconds, [], 0, random.Random(1)
    while (now := time.monotonic()) < end:
        while held and held[0][0] <= now:
            ip = held.pop(0)[1]
            raw.sendto(ip[:26] + b"\0\0" + ip[28:], (socket.inet_ntoa(ip[16:20]), 0))  # veth leaves checksums undone
        if select.select([tap], [], [], (held[0][0] if held else end) - now + 1e-5)[0]:
            ip, (_, _, kind, *_) = tap.recvfrom(2048)
            if kind != socket.PACKET_HOST or ip[9] != socket.IPPROTO_UDP:
                continue
            if dice.random() < loss:
                lost += 1
            else:
                held.append((time.monotonic() + delay, ip))
    print(lost)


class Internet:
    """A router with a segment for each site. As an actor, it delays and loses their UDP."""

    def __init__(self, lan):
        self.lan, self.router, self.sites = lan, lan.lone_host(), 0
        self.router.run("echo 1 > /proc/sys/net/ipv4/ip_forward")
        self.router.run("ip route add default dev lo")  # where private addresses end
        self.router.drop("forward", "meta l4proto udp")

    def site(self, gateway=None):
        self.sites += 1
        address, _ = self.lan.plug(gateway or self.router, self.sites)
        host = self.lan.host(self.sites)
        host.run(f"ip route replace default via {address}")
        return host

    def home(self):
        nat = self.site()
        nat.run("echo 1 > /proc/sys/net/ipv4/ip_forward")
        nat.rule("type nat hook postrouting priority 100", "oifname eth0 masquerade", "ip")
        nat.drop("input", "meta l4proto udp")
        return self.site(nat)

    def command(self, seconds):
        call = f"forward_slowly({seconds + LEAD_SECONDS}, {DELAY_SECONDS}, {LOSS})"
        return [*self.router.launcher, sys.executable, "-BSc", inspect.getsource(forward_slowly) + call]

    def read_report(self, text):
        self.lost = int(text)


def states(box):
    return [event.atoms[0] for event in box.events("internet")]


class OverTheInternet(EnsembleCase):
    gain_tolerance = 0.02

    def test_three_players_and_a_hall_outlast_a_crash_and_a_restart_of_the_server(self):
        internet = Internet(self.lan)
        public, homes = internet.site(), [internet.home(), internet.home(), internet.site()]
        servers = Server(PORT, public, seconds=2), Server(PORT, public, begin=2.4, seconds=4.2)  # past the end
        name = "Zoë; 7"
        anna = Player(homes[0], "Anna", tones(500, 1100), seats=2)
        seven = Player(homes[1], "7", tones(700, 0), ppm=60, wall_offset=99)
        before = Player(homes[2], "", tones(900, 0), seconds=3.6)
        after = Player(homes[2], "", tones(1300, 0), begin=3.8)
        hall = Hall(internet.site(), "stereo.txt", 2, seconds=4.9)
        settings = f"internet {public.ipv4} {PORT} list 1234 sesame", "key open up"
        for server in servers:
            server.box.at(0, "password sesame")
        for player in anna, seven, before, after:
            player.tell(player.begin, *settings, "format pcm 1 512 48000 2", "latency 100")
        for player in before, after:
            player.tell(player.begin, f"name {symbol(name)}")
        hall.hall.at(0, *settings, "latency 150")
        anna.tell(0, f"level {symbol(name)} -6.0206", "position 30")
        anna.tell(1, "talk 7 1")
        anna.tell(1.7, "talk 7 0")
        anna.tell(4.9, "tempo 200", "beats 1", "bar 1", "click -60")
        tap = Actor(homes[2], capture="eth0")
        play(anna, seven, before, after, hall, *(server.pd for server in servers), seconds=6.3, actors=[internet, tap])

        self.assertGreater(internet.lost, 20)
        self.assertEqual(tap.packets(target_port=DISCOVERY_PORT), [])
        self.assertCountEqual(anna.seats().values(), [[7], [name]])
        self.assertCountEqual([event.atoms[1] for event in hall.hall.events("seat")], ["Anna", 7, name])
        for pd, box in (anna, anna.player), (seven, seven.player), (hall, hall.hall):
            self.assertEqual(states(box)[-4:], ["online", "offline", "connecting", "online"])
            self.assert_error(pd.window[:1], "password is a number")
            self.assert_error(pd.window[1:], "lost the server")
        self.assertEqual(states(after.player), ["waiting", "connecting", "online"])
        self.assert_error(after.window, "password is a number")

        self.assert_hears(anna, 1.5, {700: CENTRE, 900: CENTRE / 2})
        self.assert_hears(seven, 1.5, {500: CENTRE, 900: CENTRE, 1100: CENTRE})
        self.assert_hears(before, 1.5, {500: CENTRE, 700: CENTRE, 1100: 0})
        self.assert_hears(anna, 4.7, {700: CENTRE, 900: 0, 1300: CENTRE / 2})
        self.assert_hears(after, 4.7, {500: CENTRE, 700: CENTRE})
        anna.recording[:, 1 + anna.seat_of(7)] *= 0.5 / LEVEL  # to the level that assert_clean expects
        self.assert_clean(anna, 1.5, 4.8, 1 + anna.seat_of(7), 700, limit_db=30)

        left, right = ({hz: level(hall, hz, 4.7, 4.8, side) / LEVEL for hz in (500, 700, 1300)} for side in (0, 1))
        self.assertGreater(left[500], 2 * right[500])
        self.assertGreater(min(left[700], left[1300]), 0.3)
        self.assert_hears(hall, 1.5, {1100: 0})

        for player in seven, after:
            self.assertEqual(player.player.said("metre")[-1], "metre 1 200 1 300")
        beats = [player.begin + player.player.events("beat")[-1].seconds for player in (anna, seven, after)]
        np.testing.assert_allclose((np.diff(beats) + 0.15) % 0.3, 0.15, atol=0.003)
        self.assert_hears(seven, 6.1, {500: CENTRE, 1300: CENTRE})

    def test_failures_are_told_the_ready_patch_connects_and_local_leads_back(self):
        public = self.lan.host()
        server, where = Server(PORT, public), f"internet {public.ipv4} {PORT}"
        server.box.at(0, "password sesame")
        anna = Player(self.lan.host(), "Anna", tones(900, 0))
        near = Player(self.lan.host(), "Near", tones(500, 0))
        far = Pd(self.lan.host(), signal=tones(700, 0), outs=2)
        far.open(LIBRARY / "aoo_ensemble.pd")
        far.at(0.1, "pd-aoo_ensemble.pd vis 1", "pd-aoo_ensemble.pd map 1", *click(730, 130, f"{public.ipv4}\n"),
               *click(730, 208, "symbol\n"), *click(730, 286, "sesame\n"), *click(720, 334), *click(100, 98, "Far\n"))
        far.at(2.7, *click(812, 334))
        mistakes = [anna.tell(0.4 + n / 100, text) for n, text in enumerate(["internet", where, "internet a 0 b"])]
        anna.tell(0.7, f"internet {public.ipv4} 1 symbol")
        anna.tell(0.9, f"{where} symbol")
        anna.tell(1.1, f"{where} symbol wrong sesame")
        anna.tell(1.3, f"{where} symbol - sesame")
        anna.tell(1.6, f"{where} symbol - sesame")
        anna.tell(2, "port 9100")
        anna.tell(2.7, "local")
        play(anna, near, far, server.pd, seconds=3.3)

        self.assertEqual([len(step.window) for step in mistakes], [1, 1, 1])
        self.assertEqual(len(anna.window), 6, anna.window)
        self.assert_no_complaint(near, far)
        self.assertEqual([state for state in states(anna.player) if state != "connecting"],
                         ["offline", "offline", "denied", "refused", "online", "online", "online", "local"])
        for seconds, nearby, distant in (0.55, CENTRE, 0), (1.85, 0, CENTRE), (2.55, 0, CENTRE), (3.15, CENTRE, CENTRE):
            self.assert_hears(anna, seconds, {500: nearby, 700: distant})
        self.assert_hears(far, 1.85, {900: CENTRE})
        self.assertEqual([near.link(1, seconds) for seconds in (0.6, 2.6, 3.3)], ["good", "away", "good"])
        self.assertEqual(anna.seats(), {1: ["Near"], 2: ["Far"]})
