"""Turns slovakia_rain.mat, from github.com/cpmusco/leverage_score_rff, into the table that slovakia.json reads.

The rainfall map is GRASS sample data, by Neteler and Mitasova.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import numpy.typing as npt
from scipy.io import loadmat
from scipy.io.matlab import MatReadError

LATITUDES = (49.61380005, 47.73274612)
LONGITUDES = (16.83417511, 22.56791306)


def table(rain: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """A row of latitude, longitude and rainfall for each cell of the country."""
    # The first cell with a value is a stray, far outside the border.
    rows, columns = (indices[1:] for indices in np.nonzero(~np.isnan(rain)))
    latitudes = np.interp(rows, (rows.min(), rows.max()), LATITUDES)
    longitudes = np.interp(columns, (columns.min(), columns.max()), LONGITUDES)
    return np.column_stack([latitudes, longitudes, rain[rows, columns]])[np.lexsort((latitudes, longitudes))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mat", type=Path, help="slovakia_rain.mat")
    parser.add_argument("csv", type=Path, help="the table to write, usually data/slovakia.csv")
    arguments = parser.parse_args()
    try:
        rows = table(loadmat(str(arguments.mat))["map_data"].astype(np.float64))
    except (OSError, ValueError, KeyError, IndexError, MatReadError) as cause:
        parser.error(f"cannot read the array map_data from {arguments.mat}: {cause}. Download the file again.")
    if arguments.csv.exists() and arguments.csv.samefile(arguments.mat):
        parser.error("the table would overwrite the .mat file. Give it another name.")
    arguments.csv.parent.mkdir(parents=True, exist_ok=True)
    unfinished = arguments.csv.with_name(arguments.csv.name + ".tmp")
    np.savetxt(unfinished, rows, fmt=["%.6f", "%.6f", "%.4f"], delimiter=",", header="lat,lon,precip", comments="")
    unfinished.replace(arguments.csv)
    print(f"{len(rows):,} rows written to {arguments.csv}", file=sys.stderr)


if __name__ == "__main__":
    main()
