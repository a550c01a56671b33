"""A small desk under review: its files, its figures in closed form, and a repository for it."""

import subprocess

from support import scenario, write_history, write_yaml

PRICES = {"A": [10, 11, 10.5, 12, 11.5, 11], "B": [5, 5.5, 5.25, 5, 5.5, 6]}
BOOK = "id,book,factor,value\na,X,A,100\nb,Y,B,50\n"
MATRIX = ",A,B\nA,1,0.5\nB,0.5,1\n"
DECLARED = {"type": "declared", "volatilities": {"A": 0.01, "B": 0.02}, "correlation": "rho.csv"}
DESK = scenario(
    format=2,
    factors={"type": "price", "history": "prices.csv"},
    positions="book.csv",
    covariance=DECLARED,
    window=3,
    methods="delta_normal",
    reports=[
        "var",
        {"type": "limits", "limits": [{"name": "l", "measure": "var", "limit": 1000}]},
    ],
)


def desk_var(correlation=0.5):
    """Each of the two positions has a deviation of 1."""
    return 2.3263478740408408 * (2 + 2 * correlation) ** 0.5


def write_desk(folder, **keys):
    file = write_yaml(folder / "desk.yaml", DESK | keys)
    write_history(folder / "prices.csv", PRICES)
    (folder / "book.csv").write_text(BOOK)
    (folder / "rho.csv").write_text(MATRIX)
    return file


def git(folder, *arguments):
    who = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    command = ["git", "-C", folder, *who, *arguments]
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


def commit(folder):
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Approve"]):
        git(folder, *arguments)


def moved(before, after):
    names = ("model", "control")
    return {name for name, was, now in zip(names, before, after, strict=True) if was != now}
