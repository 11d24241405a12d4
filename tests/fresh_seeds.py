"""Try verdicts on newly generated models for as long as asked: python tests/fresh_seeds.py MINUTES [SEED]."""

import secrets
import sys
import time
import traceback
from collections import Counter
from itertools import count

from generated.properties import Trial


def main(minutes="1", first=None):
    first, end = int(first or secrets.randbelow(10**9)), time.monotonic() + 60 * float(minutes)
    verdicts, tally = Counter(), Counter()
    for seed in count(first):
        trial = Trial(seed)
        try:
            trial.run()
        except Exception:
            trial.wrong.append(f"seed {seed}: {traceback.format_exc()}")
        for complaint in (*trial.wrong, *trial.unsteady):
            print(complaint, flush=True)
        verdicts += trial.verdicts
        tally.update(models=1, wrong=len(trial.wrong), unsteady=len(trial.unsteady))
        if time.monotonic() > end:
            break
    print(f"Seeds {first} to {seed}: {dict(tally)}; verdicts {dict(verdicts)}")
    return bool(tally["wrong"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
