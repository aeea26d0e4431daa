"""The share of a core that one node of the dome takes, at order 5, 48 kHz and 10 ms latency.

It is the whole Pd process's CPU time, over the seconds that it plays: the median of three runs.
What the kernel spends on delivering packets is charged to their sender."""
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "pd"))
from dome import feed, node  # noqa: E402
from lan import Lan  # noqa: E402
from patches import RATE, Pd, play  # noqa: E402

SECONDS, TARGET_PERCENT = 4, 10
SPEAKERS, AMBISONICS, SOURCE = ("aoo_dome_speakers~", 8), ("aoo_dome_ambi~", 36), ("aoo_dome_source~", 1)
LOADS = {  # for each performer, what they send
    "nobody plays": [],
    "8 speakers": [[SPEAKERS]],
    "one Ambisonics stream": [[AMBISONICS]],
    "8 moving sources": [8 * [SOURCE]],
    "these three performers": [[SPEAKERS], [AMBISONICS], 8 * [SOURCE]],
}


def performer(host, senders, ppm):
    pd = Pd(host, signal=np.random.default_rng(1).uniform(-0.1, 0.1, (RATE, 36)), ppm=ppm)
    moves = pd.loadbang.to(pd.box("metro 20")).to(pd.box("random 360"))
    position = moves.to(pd.box("position $1 30", "msg"))
    for name, channels in senders:
        box = pd.box(name)
        for c in range(channels):
            feed(pd, c + 1, box, c)
        if (name, channels) == SOURCE:
            position.to(box)
        box.at(0, "connect")
    return pd


def node_percent(load):
    with Lan() as lan:
        performers = [performer(lan.host(), senders, ppm=-30 * n) for n, senders in enumerate(load)]
        player = node(lan.host(), 1, first=["latency 10"], ppm=50)
        play(*performers, player, seconds=SECONDS)
    if player.window or bool(load) != player.recording[-RATE:].any():
        sys.exit(f"the node did not play as it should: {player.window}")
    return player.stats["cpu_percent"]


def empty_pd_percent():
    pd = Pd(outs=8)
    play(pd, seconds=SECONDS)
    return pd.stats["cpu_percent"]


def report(name, measure, *arguments):
    print(f"{name:24}{np.median([measure(*arguments) for _ in range(3)]):5.1f}", flush=True)


if __name__ == "__main__":
    print(f"One node, in % of a core (target: under {TARGET_PERCENT})")
    report("Pd with no node", empty_pd_percent)
    for name, load in LOADS.items():
        report(name, node_percent, load)
