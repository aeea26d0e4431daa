"""The share of a core that a player and a hall take while everyone plays, measured as in dome_bench.py."""
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "pd"))
from ensemble import Hall, Player, tones  # noqa: E402
from lan import Lan  # noqa: E402
from patches import play  # noqa: E402

SECONDS = 6

if __name__ == "__main__":
    print("In % of a core\nplayers  player  hall")
    for count in (2, 4, 8):
        with Lan() as lan:
            players = [Player(lan.host(), f"P{n}", tones(300 + 100 * n, 0), ppm=5 * n) for n in range(count)]
            hall = Hall(lan.host(), "dome48.txt", 48)
            play(*players, hall, seconds=SECONDS)
        if any(pd.window for pd in (*players, hall)) or len(players[0].seats()) != count - 1:
            sys.exit("the ensemble did not play as it should")
        player_percent = np.median([player.stats["cpu_percent"] for player in players])
        print(f"{count:7}{player_percent:8.1f}{hall.stats['cpu_percent']:6.1f}", flush=True)
