"""What a history's own cells say against the scenario."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

import riskrun
from riskrun.audit.verifying.grading import Verdict
from riskrun.audit.verifying.verification import verify
from support import codes, refusal, scenario

PRICES = 100 + np.sin(np.arange(250)).round(2)


def desk(history, group=None, **keys):
    book = {"positions": [{"factor": "A", "quantity": 1}], "methods": "delta_normal", "window": 50}
    factors = {"type": "price", "history": history, **(group or {})}
    return scenario(**{"format": 2, "factors": factors, **book, **keys})


def saved(tmp_path, frame, **options):
    frame.to_csv(tmp_path / "a.csv", **options)
    return str(tmp_path / "a.csv")


def closes(zone, week="Mon Tue Wed Thu Fri", time="00:00:00", shown_in="UTC"):
    days = pd.bdate_range("2023-09-01", periods=len(PRICES), freq="C", weekmask=week)
    stamps = (days + pd.Timedelta(time)).tz_localize(zone)
    return pd.DataFrame({"A": PRICES}, stamps.tz_convert(shown_in).rename("date"))


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/London", "Asia/Kolkata", "Asia/Tokyo", "Australia/Sydney"]
)
@pytest.mark.parametrize("form", ["text", "naive", "unix"])
def test_midnights_in_utc_name_the_zone_that_mends_them(tmp_path, zone, form):
    frame = closes(zone)
    if form == "naive":
        frame = frame.tz_localize(None)
    elif form == "unix":
        frame = frame.rename(index=lambda stamp: int(stamp.timestamp()))
    path = saved(tmp_path, frame)
    assert f"`timezone: {zone}`" in refusal(desk(path))
    assert "on Sundays" in refusal(desk({"path": path, "timezone": "UTC"}))
    record = riskrun.run(desk({"path": path, "timezone": zone}))
    assert record.scenario["as_of"] == str(closes(zone, shown_in=zone).index[-1].date())


def test_a_data_frames_times_are_evidence_too_and_replay(tmp_path):
    mapping = desk(closes("Europe/Berlin"), format=1)
    assert "contradicted" in codes(riskrun.run(mapping, out=tmp_path / "pack"))
    found = verify(tmp_path / "pack")
    assert (found.verdict, found.additions) == (Verdict.IDENTICAL, [])


GULF = "Sun Mon Tue Wed Thu"


@pytest.mark.parametrize(
    "frame",
    [
        closes("UTC", GULF).tz_localize(None),
        closes("Asia/Jerusalem", GULF, shown_in="Asia/Jerusalem"),
        closes("Asia/Jerusalem", GULF, "17:00:00", "Asia/Jerusalem"),
        closes("Asia/Jerusalem", GULF, "17:25:00"),
        closes("Asia/Riyadh", GULF, "15:00:00"),
        closes("UTC", f"{GULF} Fri Sat", "23:00:00"),
        closes("America/New_York", time="16:00:00"),
    ],
)
def test_markets_that_do_trade_on_sundays_raise_no_alarm(tmp_path, frame):
    for history in (saved(tmp_path, frame), frame):
        record = riskrun.run(desk(history, format=1))
        assert "contradicted" not in codes(record)
        assert len(record.inputs) == 1


def test_nor_does_a_week_that_ends_on_sunday(tmp_path):
    path = saved(tmp_path, closes("UTC", "Sun", "23:59:00"))
    assert "contradicted" not in codes(riskrun.run(desk(path, format=1, period="week")))


def quoted_in(tmp_path, code, form):
    days = pd.bdate_range("2024-01-01", periods=len(PRICES), name="date")
    if form == "sign":
        return saved(tmp_path, pd.DataFrame({"A": [f"{code}{p:.2f}" for p in PRICES]}, days))
    if form == "row":
        labels = pd.MultiIndex.from_tuples([("A", code), ("B", "JPY")], names=["Name", "Currency"])
        return saved(tmp_path, pd.DataFrame(np.c_[PRICES, PRICES], days, labels))
    if form == "wide":
        return saved(tmp_path, pd.DataFrame({"A": PRICES, "Ccy": code}, days))
    parts = [
        pd.DataFrame({"Symbol": name, "Currency": own, "Close": PRICES}, days)
        for name, own in (("A", code), ("B", "JPY"))
    ]
    return saved(tmp_path, pd.concat(parts))


@pytest.mark.parametrize("form", ["long", "wide", "row"])
@pytest.mark.parametrize(
    ("code", "whole"), [("GBp", "GBP"), ("GBX", "GBP"), ("ZAc", "ZAR"), ("ILA", "ILS")]
)
def test_hundredths_need_their_scale(tmp_path, form, code, whole):
    path = quoted_in(tmp_path, code, form)
    said = refusal(desk(path, currency=whole))
    assert f"'{code}'" in said
    group = yaml.safe_load(re.search("set `(.*?)`", said)[1])
    record = riskrun.run(desk(path, group, currency=whole, reports="positions"))
    assert record.tables["positions"][0]["value"] == pytest.approx(PRICES[-1] / 100)


@pytest.mark.parametrize(
    ("code", "form", "group", "currency", "says"),
    [
        ("USD", "long", {}, "EUR", "`currency: USD`"),
        ("$", "sign", {}, "EUR", "`currency: USD`"),
        ("£", "sign", {"scale": 0.01}, "GBP", "leave `scale` out"),
        ("$", "sign", {}, "CAD", None),
        ("usd", "long", {"scale": 0.01}, "USD", None),
        ("CNH", "long", {}, "CNY", None),
        ("GBp", "long", {"levels": {"A": 1}}, "GBP", None),
        ("Local", "long", {}, "EUR", None),
    ],
)
def test_a_currency_against_the_groups(tmp_path, code, form, group, currency, says):
    record = riskrun.run(desk(quoted_in(tmp_path, code, form), group, currency=currency, format=1))
    said = [each["message"] for each in record.warnings if each["code"] == "contradicted"]
    assert [says in message for message in said] == ([True] if says else [])
