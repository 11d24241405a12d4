"""Try newly generated models for as long as asked: python tests/fresh_seeds.py [KIND] MINUTES [SEED].

Without a kind, which is --diagrams, --theorems or --cycles, claims are tried.
"""

import faulthandler
import secrets
import sys
import time
import traceback
from collections import Counter
from itertools import count

from generated.cycles import CycleTrial
from generated.diagrams import DiagramTrial
from generated.properties import Trial
from generated.theorems import TheoremTrial

PATIENCE = 300  # seconds on one model, after which its stack is shown; it has some 25 claims of up to 20 s each


def main(kind, minutes="1", first=None):
    first, end = int(first or secrets.randbelow(10**9)), time.monotonic() + 60 * float(minutes)
    verdicts, tally = Counter(), Counter()
    for seed in count(first):
        trial = kind(seed)
        print(f"seed {seed}", end="\r", file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(PATIENCE, repeat=True)
        try:
            trial.run()
        except Exception:
            trial.wrong.append(f"seed {seed}: {traceback.format_exc()}")
        for complaint in (*trial.wrong, *trial.unsteady, *trial.late):
            print(complaint, flush=True)
        verdicts += trial.verdicts
        tally.update(models=1, wrong=len(trial.wrong), unsteady=len(trial.unsteady), late=len(trial.late))
        if time.monotonic() > end:
            break
    print(f"Seeds {first} to {seed}: {dict(tally)}; verdicts {dict(verdicts)}")
    return bool(tally["wrong"] or tally["late"])


if __name__ == "__main__":
    kind = {"--diagrams": DiagramTrial, "--theorems": TheoremTrial, "--cycles": CycleTrial}.get("".join(sys.argv[1:2]))
    sys.exit(main(kind, *sys.argv[2:]) if kind else main(Trial, *sys.argv[1:]))
