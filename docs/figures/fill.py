"""Prints the made-up readings behind fill.png.

python fill.py > rooms.csv && subtrack impute rooms.csv -o filled.csv --plot fill.png
"""

import math
import random

ROOMS = {"kitchen": (21.0, 1.6, 0), "office": (20.0, 1.1, 2), "attic": (17.0, 3.0, 1)}

chance, weather = random.Random(0), 0.0
drafts, outages = dict.fromkeys(ROOMS, 0.0), dict.fromkeys(ROOMS, 0)
print("time", *ROOMS, sep=",")
for hour in range(24 * 28):
    weather = 0.98 * weather + chance.gauss(0, 0.25)
    cells = []
    for room, (level, swing, delay) in ROOMS.items():
        drafts[room] = 0.8 * drafts[room] + chance.gauss(0, 0.15)
        outages[room] = chance.randint(1, 30) if chance.random() < 0.015 else outages[room] - 1
        day = math.sin(2 * math.pi * (hour - 9 - delay) / 24)
        cells.append(
            "" if outages[room] > 0 else f"{level + swing * (day + weather) + drafts[room]:.1f}"
        )
    print(f"2025-02-{hour // 24 + 1:02} {hour % 24:02}:00", *cells, sep=",")
