"""Hosts in network namespaces, joined by bridges, with no way out to any real network.

    with Lan() as lan:
        a, b = lan.host(), lan.host()
        b.drop("input", "udp dport 9000 numgen inc mod 50 == 0")
        play(Pd(a), Pd(b), seconds=1, actors=[Actor(a, capture="eth0")])

A veth pair delivers within the sender's system call, as loopback does, so simulated time holds.
The namespaces have no names: each lasts as long as a process that ends when the test does."""
import functools
import os
import shutil
import subprocess
import unittest

os.environ["PATH"] += ":/usr/sbin:/sbin"
IS_ROOT = os.getuid() == 0
QUICK_IPV6 = "echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad"  # or addresses wait a real second
WAIT = "for i in $(seq 500); do {} && exit; sleep 0.01; done; exit 1"


@functools.cache
def obstacle():
    """Why there can be no Lan here, if that is so."""
    for program in ("unshare", "nsenter", "ip", "nft"):
        if not shutil.which(program):
            return f"{program} is not installed"
    trial = f"{QUICK_IPV6}; ip link add type veth; ip link add type bridge; nft add table inet trial"
    result = subprocess.run(["unshare", "-n" if IS_ROOT else "-Urn", "sh", "-ec", trial], capture_output=True, text=True)
    return result.returncode and " ".join(result.stderr.split())


class Host:
    def __init__(self, parent=None):
        unshare = [*parent.launcher, "unshare", "-n"] if parent else ["unshare", "-n" if IS_ROOT else "-Urn"]
        self.keeper = subprocess.Popen([*unshare, "sh", "-c", "echo; exec cat"], stdin=subprocess.PIPE,
                                       stdout=subprocess.PIPE)
        if not self.keeper.stdout.readline():
            raise RuntimeError("cannot make a network namespace")
        user = () if IS_ROOT else ("-U", "--preserve-credentials")
        self.launcher = ("nsenter", "-t", str(self.keeper.pid), *user, "-n")
        self.links = 0
        self.run(f"{QUICK_IPV6}; ip link set lo up")

    def run(self, script):
        return subprocess.run([*self.launcher, "sh", "-ec", script], check=True, stdout=subprocess.PIPE, text=True).stdout

    def rule(self, chain, rule, family="inet"):
        """`chain` is the head of an nftables chain, such as `type nat hook postrouting priority 100`."""
        self.run(f"nft 'table {family} test {{ chain {chain.split()[3]}_{chain.split()[1]} {{ {chain}; {rule}; }}; }}'")

    def drop(self, hook, *matches):
        """Loses the packets that match any, on `input` or `output`; `dropped` counts them."""
        self.rule(f"type filter hook {hook} priority 0", "; ".join(f"{match} counter drop" for match in matches))

    def dropped(self):
        """Also ends the losses."""
        words = self.run("nft list ruleset; nft flush ruleset").split()
        return sum(int(words[i + 2]) for i, word in enumerate(words) if word == "counter")

    def turn_ipv6_off(self):
        self.run("echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6")

    def close(self):
        self.keeper.communicate()


class Lan:
    """Segment s has the addresses 10.77.s.0/24 and fd77:s::/64, and a bridge of its own."""

    def __init__(self):
        if obstacle():
            raise unittest.SkipTest(f"needs network namespaces: {obstacle()}")
        self.switch, self.hosts, self.segments, self.plugs = Host(), [], set(), 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        for host in [*self.hosts, self.switch]:
            host.close()

    def host(self, *segments):
        """With eth0, eth1, ... on these segments, or on segment 0. `ipv4` and `ipv6` are eth0's."""
        host = self.lone_host()
        (host.ipv4, host.ipv6), *_ = [self.plug(host, segment) for segment in segments or [0]]
        host.run("ip route add default dev eth0")
        return host

    def lone_host(self):
        """With loopback only."""
        self.hosts.append(Host(self.switch))
        return self.hosts[-1]

    def plug(self, host, segment):
        """Gives the host one more link; returns its two addresses."""
        if segment not in self.segments:
            self.segments.add(segment)
            self.switch.run(f"ip link add br{segment} up type bridge mcast_snooping 0")
        link, socket, number = f"eth{host.links}", f"plug{self.plugs}", self.hosts.index(host) + 1
        host.links, self.plugs = host.links + 1, self.plugs + 1
        self.switch.run(f"ip link add {socket} up master br{segment} type veth peer name {link} netns {host.keeper.pid}")
        ipv4, ipv6 = f"10.77.{segment}.{number}", f"fd77:{segment}::{number}".replace(":0::", "::")
        host.run(f"ip address add {ipv4}/24 broadcast + dev {link}; ip address add {ipv6}/64 dev {link} nodad;"
                 f"ip link set {link} gso_max_segs 1 up")  # so that rules and captures see single packets
        self.await_carrier(host, link, socket)
        return ipv4, ipv6

    def replug(self, host, number, same_index=False):
        """Two commands for an Actor on `self.switch`: one deletes the host's eth0, as pulling a USB adapter
        does, and one makes it anew, as 10.77.0.`number`."""
        there, socket = f"nsenter -t {host.keeper.pid} -n", f"anew{host.keeper.pid}"
        index = f"index {host.run('ip -o link show eth0').split(':')[0]}" if same_index else ""
        return (f"{there} ip link delete eth0",
                f"{there} ip link add eth0 {index} type veth peer name {socket} netns {self.switch.keeper.pid};"
                f"ip link set {socket} up master br0; {there} sh -ec 'ip address add 10.77.0.{number}/24 dev eth0;"
                "ip link set eth0 up; ip route add default dev eth0';"
                + WAIT.format(f"ip -d link show {socket} | grep -q 'state forwarding' && "
                              f"{there} ip -6 address show eth0 scope link -tentative | grep -q inet6"))

    def await_carrier(self, host, link, socket):
        """The kernel notes a new carrier in its own time, which simulated time would outrun."""
        self.switch.run(WAIT.format(f"ip -d link show {socket} | grep -q 'state forwarding'"))
        host.run(WAIT.format(f"ip -6 address show {link} scope link -tentative | grep -q inet6"))
