"""Takes verdict.png from the Wednesday of docs/daily.md: `python docs/images/make_verdict.py`.

It needs `chromium` on the PATH.
"""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import riskrun

HERE = Path(__file__).resolve().parent
TRADE = "Note 2030,Markets,Rates,Dollar swaps,bond,USD,30000000,,,0.0375,,,,,2,,,,2030-05-31,,USGS"
WIDTH, HEIGHT, SCALE = 1200, 510, 1.5


def main(folder: Path) -> None:
    bank = shutil.copytree(HERE.parents[1] / "scenarios", folder / "risk") / "bank.yaml"
    tuesday, wednesday, shot = folder / "tuesday", folder / "wednesday", folder / "shot.png"
    riskrun.run(bank, {"as_of": "2023-06-27"}, out=tuesday)
    with open(bank.parent / "data" / "bank_positions.csv", "a", encoding="utf-8") as positions:
        print(TRADE + "," * 8, file=positions)
    riskrun.run(bank, {"as_of": "2023-06-28"}, out=wednesday, previous=tuesday)
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--disable-background-networking"]
    flags += [f"--window-size={WIDTH},800", f"--force-device-scale-factor={SCALE}"]
    flags += [f"--user-data-dir={folder / 'profile'}", f"--screenshot={shot}"]
    page = (wednesday / "report.html").as_uri()
    subprocess.run(["chromium", *flags, page], check=True, capture_output=True)
    top = Image.open(shot).convert("RGB").crop((0, 0, int(WIDTH * SCALE), int(HEIGHT * SCALE)))
    top.quantize(128, Image.Quantize.MAXCOVERAGE).save(HERE / "verdict.png", optimize=True)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
