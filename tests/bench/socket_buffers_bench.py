"""How many ms of a stream Linux's socket buffers hold, for an ordinary user and for raised limits.

A real sender plays into a link that carries next to nothing, and to a socket that is not read."""
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "pd"))
from lan import Lan  # noqa: E402
from patches import Pd, play  # noqa: E402

SECONDS = 0.6
COUNTER = """
import socket, sys
s = socket.socket(type=socket.SOCK_DGRAM)
s.setsockopt(socket.SOL_SOCKET, 33, int(sys.argv[1]))  # SO_RCVBUFFORCE, which the same limit would grant
s.bind(("", 9000)), s.setblocking(False), print(flush=True), sys.stdin.read()
total = 0
try:
    while True:
        total += len(s.recv(4096))
except BlockingIOError:
    print(total)
"""


def stream(host, sink, channels, limit):
    pd = Pd(host, signal=np.zeros((64, 1)), launcher=("env", f"WMEM_MAX={limit}"))
    pd.object(f"aoo_send~ {channels}").at(0, f"format pcm {channels} 64 48000 int24", f"add {sink.ipv4} 9000 1", "start")
    play(pd, seconds=SECONDS)


def held_ms(channels, limit):
    with Lan() as lan:
        source, sink = lan.host(), lan.host()
        counter = subprocess.Popen([*sink.launcher, sys.executable, "-c", COUNTER, str(limit)], stdin=subprocess.PIPE,
                                   stdout=subprocess.PIPE, text=True)
        counter.stdout.readline()
        sink.rule("type filter hook input priority 0", "udp dport 9000 counter")
        stream(source, sink, channels, limit)
        received = int(counter.communicate("")[0])
        packets, size = map(int, re.search(r"packets (\d+) bytes (\d+)", sink.run("nft list ruleset")).groups())
        source.run("tc qdisc add dev eth0 root tbf rate 8kbit burst 2000 limit 100000000")
        stream(source, sink, channels, limit)
        waiting = int(re.search(r"backlog \S+ (\d+)p", source.run("tc -s qdisc show dev eth0")).group(1))
    return 1e3 * SECONDS * received / (size - 28 * packets), 1e3 * SECONDS * waiting / packets


print("channels  limit    receiving ms  sending ms   (24 bits, 48 kHz, blocks of 64)")
for channels, limit in ((2, 212992), (16, 212992), (64, 212992), (256, 212992), (64, 4194304), (256, 4194304)):
    print("%8d  %7d  %12.0f  %10.0f" % (channels, limit, *held_ms(channels, limit)), flush=True)
