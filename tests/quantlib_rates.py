"""Curves and dated instruments in QuantLib, from the keys that a scenario gives them."""

from itertools import count, pairwise

import QuantLib as ql
from dateutil.easter import easter
from scipy.optimize import brentq

ACT_365, NO_HOLIDAYS = ql.Actual365Fixed(), ql.NullCalendar()
DAY_COUNTS = {
    "act/act": ql.ActualActual(ql.ActualActual.ISMA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30e/360": ql.Thirty360(ql.Thirty360.European),
    "act/360": ql.Actual360(),
    "act/365": ACT_365,
}
_index_numbers = count()


def as_ql(day):
    return ql.Date(day.day, day.month, day.year)


def _treasury_calendar():
    """QuantLib opens on a Good Friday with a jobs report, also in years to come; we do not."""
    fridays = ql.BespokeCalendar("Good Fridays")
    for year in range(2027, 2066):
        fridays.addHoliday(as_ql(easter(year)) - 2)
    return ql.JointCalendar(ql.UnitedStates(ql.UnitedStates.GovernmentBond), fridays)


CALENDARS = {
    None: NO_HOLIDAYS,
    "USGS": _treasury_calendar(),
    "XECB": ql.TARGET(),
    "XLON": ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
}


def term_date(today, term):
    return NO_HOLIDAYS.advance(today, ql.Period(term), ql.Unadjusted, True)


def par_coupons(today, term, quote, frequency, day_count):
    """Those of a quote's bond, on a notional of 100."""
    period, step = ql.Period(term), 12 // frequency
    months = {ql.Years: 12, ql.Months: 1}.get(period.units(), 0) * period.length()
    dates = [term_date(today, term)]
    origin = today if months else dates[0]
    while dates[0] > today:
        months -= step
        dates.insert(0, term_date(origin, f"{months}M"))
    is_short = len(dates) == 2 and dates[0] < today
    counter = ACT_365 if is_short and day_count == "act/act" else DAY_COUNTS[day_count]
    return [
        ql.FixedRateCoupon(end, 100.0, quote, counter, max(start, today), end, start, end)
        for start, end in pairwise(dates)
    ]


def curve_of(today, quoted, levels):
    """`levels` are by factor."""
    rates = [levels[name] for name in quoted.factors]
    dates = [term_date(today, term) for term in quoted.levels]
    if quoted.quotes == "par":
        legs = (
            par_coupons(today, term, quote, quoted.frequency, quoted.day_count)
            for term, quote in zip(quoted.levels, rates, strict=True)
        )
        par = ql.makeQuoteHandle(100.0)
        helpers = [ql.BondHelper(par, ql.Bond(0, NO_HOLIDAYS, today, leg)) for leg in legs]
        exact = ql.IterativeBootstrap(1e-15)
        fitted = ql.PiecewiseLinearZero(today, helpers, ACT_365, exact)
        rates = [rate for _, rate in fitted.nodes()[1:]]
    # QuantLib would go on at a flat forward rate, where the contract has a flat zero rate.
    far = today + ql.Period("100Y")
    return ql.ZeroCurve([today, *dates, far], [rates[0], *rates, rates[-1]], ACT_365)


class Market:
    """Handles that follow the factors' levels."""

    def __init__(self, day, curves, levels):
        self.today = ql.Settings.instance().evaluationDate = as_ql(day)
        self.quoted, self.levels = curves, {}
        self.curves = {one.name: ql.RelinkableYieldTermStructureHandle() for one in curves}
        self.quotes = {name: ql.SimpleQuote(level) for name, level in levels.items()}
        self.move_to(levels)

    def move_to(self, levels):
        ql.Settings.instance().evaluationDate = self.today
        for one in self.quoted:
            if any(levels[name] != self.levels.get(name) for name in one.factors):
                self.curves[one.name].linkTo(curve_of(self.today, one, levels))
        for name, level in levels.items():
            self.quotes[name].setValue(level)
        self.levels = levels


class Contract:
    """A position as a QuantLib instrument. Its `legs` pay what the holder gets."""

    def __init__(self, keys, market):
        self.keys, self.market, self.today = keys, market, market.today
        self.calendar, self.notional = CALENDARS[keys.get("calendar")], keys["notional"]
        name = keys.get("curve", keys["currency"])
        self.curve = market.curves[name]
        self.forward_curve = market.curves[keys.get("forward_curve", name)]
        self.spread, self.scale, self.legs = ql.SimpleQuote(0.0), 1.0, []
        self.instrument = getattr(self, f"_{keys['type']}")()

    def value(self):
        """In dollars."""
        return self.scale * self.instrument.NPV() * self.market.levels.get(self.keys["currency"], 1)

    def flows(self):
        return [flow for leg in self.legs for flow in leg if flow.date() > self.today]

    def _bond(self):
        rate, name = self.keys["coupon"], self.keys.get("day_count", "act/act")
        coupons, accrued = [], 0.0
        for regular, start, end in self._periods(self.keys["frequency"], NO_HOLIDAYS):
            terms = self.calendar.adjust(end), self.notional, rate
            coupon = ql.FixedRateCoupon(*terms, DAY_COUNTS[name], start, end, regular, end)
            if coupon.date() > self.today:
                accrued += coupon.accruedAmount(self.today)
            if name.startswith("30") and start == regular:
                coupon = ql.FixedRateCoupon(*terms, DAY_COUNTS["act/act"], start, end, start, end)
            coupons.append(coupon)
        return self._note(coupons, accrued)

    def _floater(self):
        leg = self._floating(self.notional, self.keys["frequency"], "day_count")
        rate = self.keys["fixing"] + self.keys.get("margin", 0)
        so_far = leg[0].dayCounter().yearFraction(leg[0].accrualStartDate(), self.today)
        return self._note(leg, self.notional * rate * max(so_far, 0))

    def _note(self, coupons, accrued):
        self.legs = [[*coupons, ql.SimpleCashFlow(self.notional, coupons[-1].date())]]
        curve = self.curve
        for quote in (self.spread, self.market.quotes.get(self.keys.get("spread_factor"))):
            if quote is not None:
                spreaded = ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(quote))
                curve = ql.YieldTermStructureHandle(spreaded)
        note = self._discounted(curve)

        def miss(spread):
            self.spread.setValue(spread)
            return note.NPV() - accrued - self.notional * self.keys["clean_price"] / 100

        if "clean_price" in self.keys:
            self.spread.setValue(brentq(miss, -0.5, 0.5, xtol=1e-15))
        return note

    def _deposit(self):
        start, end = (self._moved(self.keys[key]) for key in ("start", "maturity"))
        counter = DAY_COUNTS[self.keys.get("day_count", "act/360")]
        interest = ql.FixedRateCoupon(end, self.notional, self.keys["rate"], counter, start, end)
        lent, repaid = ql.SimpleCashFlow(-self.notional, start), ql.Redemption(self.notional, end)
        self.legs = [[lent, interest, repaid]]
        return self._discounted(self.curve)

    def _swap(self):
        keys, counter = self.keys, DAY_COUNTS[self.keys.get("day_count", "30/360")]
        notional = self.notional if keys["side"] == "pay" else -self.notional
        fixed = [
            ql.FixedRateCoupon(
                end, -notional, keys["fixed_rate"], counter, start, end, regular, end
            )
            for regular, start, end in self._periods(keys["frequency"], self.calendar)
        ]
        frequency = keys.get("float_frequency", keys["frequency"])
        self.legs = [fixed, self._floating(notional, frequency, "float_day_count")]
        return self._discounted(self.curve)

    def _cap(self):
        kind = ql.Cap if self.keys["right"] == "cap" else ql.Floor
        cap = kind(self._floating(1.0, self.keys["frequency"], "day_count"), [self.keys["strike"]])
        cap.setPricingEngine(ql.BachelierCapFloorEngine(self.curve, self._volatility()))
        self.scale = self.notional
        return cap

    def _swaption(self):
        keys, expiry = self.keys, as_ql(self.keys["expiry"])
        fixed, floating = (
            self._schedule(expiry, keys.get(key, keys["frequency"]), self.calendar)
            for key in ("frequency", "float_frequency")
        )
        counter = DAY_COUNTS[keys.get("float_day_count", "act/360")]
        swap = ql.VanillaSwap(
            ql.Swap.Payer if keys["side"] == "pay" else ql.Swap.Receiver,
            1.0,
            *(fixed, keys["fixed_rate"], DAY_COUNTS[keys.get("day_count", "30/360")]),
            *(floating, self._ibor(counter), keys.get("margin", 0.0), counter),
        )
        swaption = ql.Swaption(swap, ql.EuropeanExercise(expiry))
        swaption.setPricingEngine(ql.BachelierSwaptionEngine(self.curve, self._volatility()))
        self.scale = self.notional
        return swaption

    def _discounted(self, curve):
        instrument = ql.Swap(self.legs, [False] * len(self.legs))
        instrument.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return instrument

    def _floating(self, notional, frequency, key):
        counter, margin = DAY_COUNTS[self.keys.get(key, "act/360")], self.keys.get("margin", 0.0)
        periods = [p[1:] for p in self._periods(frequency, self.calendar) if p[2] > self.today]
        if self.keys.get("overnight"):
            index = self._overnight(counter, periods[0][0])
            return [
                ql.OvernightIndexedCoupon(end, notional, start, end, index, 1.0, margin)
                for start, end in periods
            ]
        index = self._ibor(counter)
        if periods[0][0] <= self.today:
            index.addFixing(periods[0][0], self.keys["fixing"])
        leg = [ql.IborCoupon(end, notional, s, end, 0, index, 1.0, margin) for s, end in periods]
        ql.setCouponPricer(leg, ql.BlackIborCouponPricer())
        return leg

    def _ibor(self, counter):
        """An index of its own, since each position has its own fixing."""
        terms = ql.Period("3M"), 0, ql.USDCurrency(), NO_HOLIDAYS, ql.Unadjusted, False
        return ql.IborIndex(f"term {next(_index_numbers)}", *terms, counter, self.forward_curve)

    def _overnight(self, counter, start):
        """Its past fixings are all alike, and compound to the simple rate in `fixing`."""
        terms = f"overnight {next(_index_numbers)}", 0, ql.USDCurrency(), NO_HOLIDAYS, counter
        index = ql.OvernightIndex(*terms, self.forward_curve)
        if (days := self.today - start) > 0:
            years = counter.yearFraction(start, self.today)
            daily = ((1 + self.keys["fixing"] * years) ** (1 / days) - 1) * days / years
            index.addFixings([start + day for day in range(days)], [daily] * days)
        return index

    def _volatility(self):
        written = self.keys["normal_volatility"]
        quote = self.market.quotes[written] if isinstance(written, str) else ql.SimpleQuote(written)
        return ql.QuoteHandle(quote)

    def _periods(self, frequency, calendar):
        """Each one's start if it were whole, its start and its end."""
        whole = list(self._schedule(self.today - ql.Period("7Y"), frequency, calendar))
        dates = [day for day in whole if day > self.today - 400]
        if "start" in self.keys:
            dates = list(self._schedule(as_ql(self.keys["start"]), frequency, calendar))
        return list(zip(whole[-len(dates) : -1], dates[:-1], dates[1:], strict=True))

    def _schedule(self, start, frequency, calendar):
        end, rule = as_ql(self.keys["maturity"]), ql.ModifiedFollowing
        terms = ql.Period(12 // frequency, ql.Months), calendar, rule, rule
        return ql.Schedule(
            start, end, *terms, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end)
        )

    def _moved(self, day):
        return self.calendar.adjust(as_ql(day), ql.ModifiedFollowing)
