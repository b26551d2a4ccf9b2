"""Hold simulate and reconstruct to their targets on another solver's data: accuracy.py FOLDER_OF_REFERENCE_DATA."""

import sys
from pathlib import Path

import numpy as np

import bclib

folder = Path(sys.argv[1])
sys.path.insert(0, str(folder))
sys.dont_write_bytecode = True
from score import MEDIA, score  # noqa: E402

# The options, the noise, and the largest errors allowed in the core and in the tube.
TARGETS = [
    ({"method": "amplitude"}, 0, 0.06, 0.25),
    ({"steps": 0}, 0, 0.013, 0.02),
    ({}, 0, 0.005, 0.01),
    ({}, 0.01, 0.01, 0.02),
    ({}, 0.05, 0.02, 0.03),
]

passed = []
for name, rho in MEDIA.items():
    path = folder / "responses" / f"{name}.npz"
    theirs = bclib.load_response(path)
    ours, expected = bclib.gram(bclib.simulate(rho, theirs.survey)).blocks, bclib.gram(theirs).blocks
    difference = np.linalg.norm(ours - expected) / np.linalg.norm(expected)
    passed.append(difference <= 1e-3)
    print(f"{name:9} Gram blocks differ by {difference:.1e}", "" if passed[-1] else "FAILED")
    for options, noise, *limits in TARGETS:
        core, tube, _ = score(path, rho, noise, **options)
        passed.append(core <= limits[0] and tube <= limits[1])
        print(
            f"{'':9} {options!s:24} noise {noise:.0%}: core {core:.2%}, tube {tube:.2%}", "" if passed[-1] else "FAILED"
        )
print(f"{sum(passed)} passed, {len(passed) - sum(passed)} failed")
sys.exit(not all(passed))
