"""What each method finds from one poor guess, without angles."""

import numpy as np
from validation.smith_huang import random_case


def table():
    totals, cases = zip(*(random_case(seed, starts=500) for seed in range(100)), strict=True)
    yield from (
        f"| Method | True orbit, of 100 | Share of the {sum(totals)} solutions from many starts |",
        "|---|--:|--:|",
    )
    for name in cases[0]:
        true, others = np.sum([case[name] for case in cases], axis=0)
        yield f"| {name} | {true} | {100 * others / sum(totals):.0f} % |"
