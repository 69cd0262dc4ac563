"""Writes the tutorial's synthetic deliveries into this folder."""

from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 1400
random = np.random.default_rng(1)
km = np.round(1 + random.gamma(2.5, 3.0, ROWS), 1)
depot = random.choice(["north", "south", "harbour"], ROWS, p=[0.45, 0.35, 0.2])
rain = random.random(ROWS) < 0.25
is_harbour = depot == "harbour"
usual = 12 + 2.2 * km + 5 * rain + 4 * is_harbour
# Harbour traffic is erratic, and from order 1101 on road works slow everything by a quarter.
noise = random.normal(0, np.where(is_harbour, 7.0, 2.5))
minutes = np.maximum(usual + noise, 5) * np.where(np.arange(ROWS) < 1100, 1.0, 1.25)
orders = [f"D{at:04}" for at in range(1, ROWS + 1)]
table = pd.DataFrame(
    {"order": orders, "km": km, "depot": depot, "rain": rain, "minutes": minutes.round(1)}
)

here = Path(__file__).parent
table[:800].to_csv(here / "history.csv", index=False)
table[800:803].assign(minutes=np.nan).to_csv(here / "orders.csv", index=False)
table.loc[[802, 800, 801], ["order", "minutes"]].to_csv(here / "arrivals.csv", index=False)
table[803:].to_csv(here / "later.csv", index=False)
