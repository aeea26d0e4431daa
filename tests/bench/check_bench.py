"""What `aoo check` predicts, beside what two Pds get by following it. Arguments name trials; none means all.
CHECK_SECONDS is the length of the check and of each stream, and SEED picks other paths."""
import os
import sys
from pathlib import Path


def main():
    sys.path.append(str(Path(__file__).resolve().parents[1] / "program"))
    from advice_trials import TRIALS, follow, outward, run_check

    seconds, seed = int(os.environ.get("CHECK_SECONDS", 60)), int(os.environ.get("SEED", 1))
    print("| Path | Setting | Format | Latency, ms | `fec` | Gaps a minute: predicted | Measured |\n|---|---|---|---|---|---|---|")
    for trial in [TRIALS[name] for name in sys.argv[1:] or TRIALS]:
        checker, _ = run_check(trial, seconds, seed=2 * seed - 1, phase=29 * (seed - 1))
        advice, = outward(checker, "advice") or sys.exit(f"{trial.name}: {checker.err}")
        for kind in ("safe", "quick"):
            if setting := advice[kind]:
                gaps = follow(os.environ["AOO_LIBRARY"], trial, setting, seconds, seed=2 * seed, phase=29 * seed + 38)
                print(f"| {trial.name} | {kind} | {setting['format']} | {setting['latency_ms']} | {setting['fec_percent']} "
                      f"| {setting['gaps_per_minute']:.1f} | {gaps:.0f} |", flush=True)


if __name__ == "__main__":
    main()
