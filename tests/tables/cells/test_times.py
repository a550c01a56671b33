"""Unix times, months like 202401, time zones and two-digit years."""

import json
from datetime import date

import pandas as pd
import pytest
from pydantic import ValidationError

import riskrun
from packs import edit_json, rewrite_every_hash
from riskrun.audit.verifying.grading import Verdict
from riskrun.audit.verifying.verification import verify
from riskrun.core import files
from support import refusal, scenario
from table_cases import dated, events, history, opened, refused, workbook, written

DAYS = ["2024-01-30", "2024-01-31"]
STAMPS = pd.to_datetime(["2024-01-29 23:00", "2024-06-30 22:00"])
IN_BERLIN = {"2024-01-30": 1.5, "2024-07-01": 2.5}


@pytest.mark.parametrize("zeros", ["", "000", ".0"])
@pytest.mark.parametrize("label", ["time", "Open time", "unix", "t", ""])
def test_unix_time(label, zeros):
    first, second = (int(pd.Timestamp(f"{day} 16:00").timestamp()) for day in DAYS)
    assert list(history(f"{label},P\n{first}{zeros},1\n{second}{zeros},2")) == DAYS


def test_unix_time_reaches_back_before_1970():
    days = pd.date_range("1968-01-01", "2002-01-01", freq="MS")
    assert list(history(dated(*(int(day.timestamp()) for day in days)))) == list(
        map(str, days.date)
    )


def test_a_unix_time_that_lost_a_digit_is_an_error():
    table = dated(1706572800, 170665920, 1706745600, 1706832000)
    assert refused(history, table).startswith("t.csv:3:1:")


@pytest.mark.parametrize(
    "table",
    [
        "id,P\n1706572800,1\n1706659200,2",
        "Volume,P\n1706572800,1\n1706659200,2",
        "Cost centre,P\n202401,1\n202402,2",
        "time,P\n202401301600,1\n202401311600,2",
    ],
)
def test_other_numbers_are_no_dates(table):
    assert "date" in refused(history, table)


def test_spelt_dates_win_over_numbers_that_could_be_dates():
    table = ",period,day,P\n1706572800,202301,2024-01-30,1\n1706659200,202302,2024-01-31,2"
    assert list(history(table)) == DAYS
    book = workbook(
        Log=[["time", "P"], [1706572800, 7], [1706659200, 8]],
        Prices=[["date", "P"], [DAYS[0], 1], [DAYS[1], 2]],
    )
    assert history(book) == dict(zip(DAYS, [1, 2], strict=True))


@pytest.mark.parametrize(
    "below",
    [
        "\n Annual Factors: January-December\n,P\n 2022,9\n 2023,9",
        "2022,9\n2023,9",
        "\n2023,9",
        "\nYears\n,P\n2022,9\n2023,9\n\nNumber of firms\n,P\n202401,500\n202402,501",
    ],
)
def test_a_history_ends_where_years_begin(below):
    assert history(f",P\n202401,1\n202402,2\n{below}") == {"2024-01-31": 1, "2024-02-29": 2}


@pytest.mark.parametrize("below", ["2024,9", "\n2023,9\n\n202403,3"])
def test_a_year_that_may_be_a_slip_or_hide_later_rows_is_an_error(below):
    assert "is not a date" in refused(history, f",P\n202401,1\n202402,2\n{below}")


def test_a_register_loses_no_event_that_has_only_a_year():
    assert "is not a date" in refused(
        events, "date,loss\n2024-01-30,5\n2024-02-01,7\n2022,8\n2023,9"
    )


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-01-29 23:00:00+00:00", "2024-06-30T22:00:00.000Z"),
        ("2024-01-29 18:00:00-05:00", "2024-06-30 18:00-0400"),
        ("1/29/2024 11:00 PM", "6/30/2024 10:00 pm UTC"),
        ("20240129 230000", "20240630T220000Z"),
        ("45320.958333", "45473.916667"),
        ("1706569200", "1719784800"),
        ("2024-01-30", "2024-07-01 00:00:00"),
    ],
)
def test_timezone(cells):
    assert list(history(dated(*cells), timezone="Europe/Berlin")) == list(IN_BERLIN)


def test_a_plain_date_stays_in_the_west_and_a_zone_must_be_known():
    table = dated("2024-01-30 00:00:00", "2024-02-01 00:00:00Z")
    assert list(history(table, timezone="America/New_York")) == DAYS
    assert "how far its zone is" in refused(history, dated("2024-01-30 16:00 CST"), timezone="UTC")
    with pytest.raises(ValidationError, match="did you mean 'Europe/Berlin'"):
        opened("", timezone="Europe/Berln")


@pytest.mark.parametrize("kind", ["to_excel", "to_parquet"])
def test_timezone_in_typed_files(kind):
    frame = pd.DataFrame({"P": [1.5, 2.5]}, STAMPS.rename("date"))
    if kind == "to_parquet":
        frame = frame.tz_localize("UTC").tz_convert("America/Chicago")
    content = written(getattr(frame, kind))
    assert history(content, timezone="Europe/Berlin") == IN_BERLIN
    assert list(history(content)) == ["2024-01-29", "2024-06-30"]


def desk(table, **keys):
    book = {"positions": [{"factor": "P", "value": 100}], "methods": "historical", "window": 2}
    return scenario(**{"factors": {"type": "price", "history": table}, **book, **keys})


def test_timezone_of_a_data_frame_replays(tmp_path):
    stamps = pd.date_range("2024-01-29 23:00", periods=3, tz="UTC")
    frame = pd.DataFrame({"P": [100, 80, 90]}, stamps)
    record = riskrun.run(desk({"path": frame, "timezone": "Europe/Berlin"}), out=tmp_path / "pack")
    assert record.scenario["as_of"] == "2024-02-01"
    assert verify(tmp_path / "pack").verdict == Verdict.IDENTICAL
    assert len(riskrun.run(desk(frame)).inputs) == 1


def in_year(monkeypatch, year):
    monkeypatch.setattr(files, "date", type("Clock", (), {"today": lambda: date(year, 6, 1)}))


@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_replay_does_not_ask_the_clock(tmp_path, monkeypatch, is_recorded):
    (tmp_path / "p.csv").write_text(dated("15 Jan 40", "15 Jan 24", "16 Jan 24", "17 Jan 24"))
    in_year(monkeypatch, 2026)
    pack = tmp_path / "pack"
    assert riskrun.run(desk(str(tmp_path / "p.csv")), out=pack).scenario["as_of"] == "2024-01-17"
    assert json.loads((pack / "pack.json").read_text())["year"] == 2026
    if not is_recorded:
        edit_json(pack / "pack.json", lambda index: index.pop("year"))
        rewrite_every_hash(pack)
    in_year(monkeypatch, 2041)
    assert verify(pack).verdict == Verdict.IDENTICAL


@pytest.mark.parametrize("keys", [{}, {"as_of": "1998-01-07"}])
def test_a_short_year_of_a_term_is_around_as_of(tmp_path, keys):
    (tmp_path / "p.csv").write_text(dated("1998-01-05", "1998-01-06", "1998-01-07"))

    def with_expiry(expiry, **table):
        option = (
            "type,factor,right,strike,quantity,volatility,rate,expiry\noption,P,call,3,1,0.2,0,"
        )
        (tmp_path / "book.csv").write_text(option + expiry)
        book = {"path": str(tmp_path / "book.csv"), **table}
        return desk(str(tmp_path / "p.csv"), positions=book, **keys)

    def var(expiry, **table):
        return riskrun.run(with_expiry(expiry, **table)).results[0]["var"]

    assert var("15 Jun 99") == var("1999-06-15")
    assert var("15 Jun 77") == var("2077-06-15")
    assert var("15 Jun 70", where={"expiry": {"min": "2000-01-01"}}) == var("2070-06-15")
    assert "1978-06-15" in refusal(with_expiry("15 Jun 78"))
