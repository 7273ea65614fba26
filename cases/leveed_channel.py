#!/usr/bin/env python3
"""Prints the survey of `leveed_channel.toml`, an invented one, as an ESRI ASCII grid.

python3 leveed_channel.py > leveed_channel.asc
"""

import math

# The grid: its south-west corner, the side of a cell, and its cells to the east and the north.
CORNER, CELL, COLUMNS, ROWS = (511_600.0, 4_070_900.0), 25.0, 116, 72
# The valley: where its axis begins, its bearing, and the elevation and the slope of its floor.
HEAD, BEARING, FLOOR, SLOPE = (511_846.1, 4_071_422.9), 70.0, -1100.0, 0.01
# The channel: the amplitude and the length of its bends, its depth and half its width.
AMPLITUDE, WAVELENGTH, DEPTH, HALF_WIDTH = 130.0, 1200.0, 24.0, 90.0
# The levees: their height, and how far they reach.
LEVEE, REACH = 14.0, 200.0


def elevation(easting: float, northing: float) -> float:
    """That of the sea floor, in metres."""
    east, north = easting - HEAD[0], northing - HEAD[1]
    sine, cosine = math.sin(math.radians(BEARING)), math.cos(math.radians(BEARING))
    along, across = east * sine + north * cosine, north * sine - east * cosine
    # The bends grow from a straight head.
    growth = math.tanh((max(along, 0.0) / 450.0) ** 2)
    offset = across - AMPLITUDE * growth * math.sin(2.0 * math.pi * along / WAVELENGTH)
    levees = LEVEE * math.exp(-((offset / REACH) ** 2))
    channel = (DEPTH + LEVEE) * math.exp(-((offset / HALF_WIDTH) ** 2))
    return FLOOR - SLOPE * along + levees - channel


def main() -> None:
    print(f"ncols {COLUMNS}\nnrows {ROWS}")
    print(f"xllcorner {CORNER[0]}\nyllcorner {CORNER[1]}\ncellsize {CELL}\nNODATA_value -9999")
    for row in reversed(range(ROWS)):
        northing = CORNER[1] + CELL * (row + 0.5)
        eastings = (CORNER[0] + CELL * (column + 0.5) for column in range(COLUMNS))
        print(" ".join(f"{elevation(easting, northing):.1f}" for easting in eastings))


if __name__ == "__main__":
    main()
