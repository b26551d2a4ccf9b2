"""Solve SLICOT's published example for MB02ED to its printed digits: slicot.py FOLDER."""

import sys
from pathlib import Path

import numpy as np

from bclib import BlockToeplitz

if len(sys.argv) != 2:
    sys.exit("usage: slicot.py FOLDER, where FOLDER holds MB02ED.dat and MB02ED.res")
folder = Path(sys.argv[1])

_, header, *rows = (folder / "MB02ED.dat").read_text().splitlines()
*sizes, layout = header.split()
N, M, r = map(int, sizes)
if layout != "C":
    sys.exit("the example should give the first block column")
blocks, b = np.split(np.array(" ".join(rows).split(), float), [N * M * M])
G, b = BlockToeplitz(blocks.reshape(N, M, M)), b.reshape(N * M, r)

printed = (folder / "MB02ED.res").read_text().split("T*X = B is")[1].split()
for name, x in ("solve", G.solve(b)), ("inverse", G.inverse() @ b):
    ours = [f"{value:.4f}" for value in x.ravel()]
    if ours != printed:
        sys.exit(f"{name} gives {ours}, and SLICOT prints {printed}")
print(f"SLICOT's example: solve and inverse both give all {len(printed)} printed numbers")
