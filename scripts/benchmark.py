"""Runs rff beside its peers, on the same files and cores, and writes the results into docs/performance.md.

Some parts need public data sets, which docs/performance.md lists.
"""

import argparse
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench import builds, counts, forecasts, growth, mixed, scale, spatial, speed, tuned
from bench.harness import ROOT, Bench, replace_section

PARTS: dict[str, Callable[[Bench], str]] = {
    "machine": builds.machine,
    "fourier": speed.fourier,
    "sorf": speed.sorf,
    "exact": speed.exact,
    "predict": speed.predict,
    "row": growth.one_row,
    "slovakia": speed.slovakia,
    "sparse": speed.sparse,
    "stream": scale.stream,
    "formats": scale.formats,
    "shards": scale.shards,
    "tuned": tuned.tuned,
    "bundled": tuned.bundled,
    "small": tuned.small,
    "grid": tuned.grid,
    "growth": growth.growth,
    "maps": spatial.maps,
    "series": spatial.series,
    "m3": forecasts.m3,
    "many": forecasts.many,
    "bars": spatial.bars,
    "scaling": spatial.scaling,
    "mixed": mixed.mixed,
    "origins": mixed.origins,
    "panels": mixed.panels,
    "limited": counts.limited,
    "counts": counts.counts,
    "draws": counts.draws,
    "avx2": builds.avx2,
    "sklears": builds.sklears,
}
NEED_DATA = ("row", "slovakia", "tuned", "grid", "maps", "series", "m3", "bars", "mixed", "origins", "limited", "draws")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    parser.add_argument("--data", type=Path, default=ROOT / "data", help="the folder of public data sets")
    arguments = parser.parse_args()
    # These hold OpenBLAS to an older processor's code, and a peer must be at its best.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(builds.release(Path(scratch)), Path(scratch), arguments.data.absolute())
        for name in arguments.only:
            if name in NEED_DATA and not (bench.data / "slovakia.csv").exists():
                print(f"passing over {name}: {bench.data} lacks the public data sets", flush=True)
                continue
            table = PARTS[name](bench)
            print(f"{name}\n{table}\n", flush=True)
            replace_section(ROOT / "docs" / "performance.md", name, table)


if __name__ == "__main__":
    main()
