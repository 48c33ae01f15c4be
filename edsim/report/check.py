"""A check in words, in tables and as a page."""

from collections.abc import Iterator
from pathlib import PurePath

from edsim.calibration.following.judging import Checked
from edsim.calibration.outcome import CheckRow
from edsim.calibration.records import ARRIVALS, MIX, Measure
from edsim.report import history
from edsim.report.calibration import row_account
from edsim.report.environment import templates
from edsim.report.history import quantity
from edsim.report.text.numbers import number
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import listed

PARTS = {"demand": "demand", "case_mix": "case mix", "unexplained": "unexplained"}
FITS_DIFFER = 0.2  # of a prediction, at which their range is given beside it
HELD = {True: "yes", False: "NO", None: ""}
NOTE = (
    "The expected range allows for chance in a log of this length, and for the scenario's other "
    "fits. Demand, case mix and unexplained add up to the gap, and are in points for a share. "
    "A * marks what is beyond chance."
)


def main_check(checked: Checked) -> CheckRow | None:
    """The first figure that missed, of everyone if there is one, or else the first of them all."""
    judged = [check for check in checked.checks if check["ok"] is not None]
    return min(judged, key=lambda c: (c["ok"], c["group"] != checked.everyone), default=None)


def cause(checked: Checked) -> str | None:
    """The part that does most to open the gap, if the prediction did not hold."""
    if (check := main_check(checked)) is None or check["ok"]:
        return None
    if not check["is_gap_clear"]:
        return "unexplained"
    return max(PARTS, key=lambda part: check[part] * check["gap"])


def verdict(checked: Checked) -> str:
    if (check := main_check(checked)) is None:
        return "The prediction could not be checked: the log tells only how many came."
    figures = _figures(checked, check)
    if check["ok"]:
        return f"The prediction held: {figures}. A log of this length can differ so by chance."
    start = "The prediction did not hold"
    if check["group"] != checked.everyone:
        start = f"The prediction held for {checked.everyone} together, but not for every group"
    if not check["is_gap_clear"]:
        given = quantity(check["observed"] - check["unexplained"], check["unit"])
        return (
            f"{start}: {figures}, and {given} for the demand and case mix that "
            "came. That gap is unexplained."
        )
    largest = PARTS[cause(checked) or "unexplained"]
    return f"{start}: {figures}. The largest part of the gap is {largest}."


def sentences(checked: Checked) -> list[str]:
    """What follows the verdict: the range or the split, what came, and what to do."""
    check, inputs = main_check(checked), " ".join(_inputs(checked))
    if check is None:
        return [inputs]
    unit = check["unit"]
    span = f"{number(check['low'], 1, unit)} to {quantity(check['high'], unit)}"
    found = [f"In a log of this length, anything from {span} would agree with the prediction."]
    found += [] if check["ok"] else [_split(check)]
    missed = [_subject(checked, c) for c in checked.checks if c["ok"] is False and c is not check]
    found += [f"The prediction also missed {listed(missed)}."] if missed else []
    if check["group"] != checked.everyone:
        whole = next(c for c in checked.checks if c["ok"] and c["group"] == checked.everyone)
        found.append(f"For {checked.everyone}, {_figures(checked, whole)}.")
    return [" ".join(found), inputs, _advice(checked)]


def _figures(checked: Checked, check: CheckRow) -> str:
    seen, made = (quantity(check[key], check["unit"]) for key in ("observed", "simulated"))
    text = f"{_subject(checked, check)} was {seen}, against {made} predicted"
    if check["fits_high"] - check["fits_low"] > FITS_DIFFER * check["simulated"]:
        low, high = (number(check[key], 1, check["unit"]) for key in ("fits_low", "fits_high"))
        text += f" ({low} to {high} over the fits)"
    return text


def _split(check: CheckRow) -> str:
    unit = check["unit"]
    gap, demand, mix, rest = (_signed(check[key], unit) for key in ("gap", *PARTS))
    chance = "more than chance" if check["is_unexplained_clear"] else "within chance"
    return (
        f"Of the gap of {gap} {'points' if unit == 'share' else unit}, demand accounts for "
        f"{demand} and case mix for {mix}. That leaves {rest} unexplained, which is {chance}."
    )


def _inputs(checked: Checked) -> Iterator[str]:
    for check in [check for check in checked.checks if check["key"] == ARRIVALS.key]:
        seen, made = check["observed"], check["simulated"]
        way = "more" if seen > made else "fewer"
        size = f"{abs(seen / made - 1):.0%} {way}" if made else way
        judged = size if check["is_gap_clear"] else "the same but for chance"
        yield f"Arrivals were {seen:,.1f} a day, against the scenario's {made:,.1f}: {judged}."
    mix = [check for check in checked.checks if check["key"] == MIX.key]
    if moved := [check for check in mix if check["is_gap_clear"]]:
        change = "the share of {group} from {simulated:.0%} to {observed:.0%}"
        yield f"The case mix moved: {listed([change.format(**check) for check in moved])}."
    elif mix:
        yield "The shares of the groups were as in the scenario."


def _advice(checked: Checked) -> str:
    unexplained = [check for check in checked.checks if check["is_unexplained_clear"]]
    groups = [check["group"] for check in unexplained]
    if checked.everyone in groups or main_check(checked) in unexplained:
        return (
            "Something differs that the scenario does not hold, such as the staff on duty, their "
            "pace, or how cases are classed. If the roster has changed, put today's in the "
            "scenario and check again. Otherwise refit it before you plan with it."
        )
    if checked.held is False or any(check["is_gap_clear"] for check in checked.checks):
        but = f", except for {listed(groups)}" if groups else ""
        return (
            f"Given who came, the model still describes the log{but}. If that demand is here to "
            "stay, refit the scenario to bring it up to date."
        )
    return "Nothing in this log calls for a refit."


def _subject(checked: Checked, check: CheckRow) -> str:
    measure = next(m for m in checked.history.measures if m.key == check["key"])
    group: str = check["group"]
    return history.subject(measure) + ("" if group == checked.everyone else f" in {group}")


def _signed(value: float, unit: str) -> str:
    return number(value, 1, unit, signed=True).rstrip("%")


def table(checked: Checked) -> TextTable:
    headers = ["Measure", "Group", "Count", "Observed", "Predicted", "Expected range", "Gap"]
    headers += [*(words.capitalize() for words in PARTS.values()), "Held"]
    measures = {measure.key: measure for measure in [MIX, *checked.history.measures]}
    rows = [_row(check, history.title(measures[check["key"]])) for check in checked.checks]
    return TextTable(headers, rows, 2, "Observed against predicted", NOTE)


def _row(check: CheckRow, title: str) -> list[str]:
    unit, is_input = check["unit"], check["key"] in (ARRIVALS.key, MIX.key)
    seen, made, low, high = (
        number(check[key], 1, unit) for key in ("observed", "simulated", "low", "high")
    )
    gap, *parts = (_signed(check[key], unit) for key in ("gap", *PARTS))
    gap = f"* {gap}" if check["is_gap_clear"] else gap
    parts[-1] = f"* {parts[-1]}" if check["is_unexplained_clear"] else parts[-1]
    cells = [seen, made, f"{low} to {high}", gap, *([""] * len(parts) if is_input else parts)]
    return [title, check["group"], f"{check['count']:,}", *cells, HELD[check["ok"]]]


def predicted(checked: Checked) -> dict[Measure, float]:
    values = {c["key"]: c["simulated"] for c in checked.checks if c["group"] == checked.everyone}
    return {m: values[m.key] for m in checked.history.measures if m.key in values}


def dates(checked: Checked) -> str:
    rows = checked.history.periods
    days = sum(row["days"] for row in rows)
    name = PurePath(checked.log).name
    return f"{name}: {days:,} days, from {rows[0]['first']} to {rows[-1]['last']}"


def render(checked: Checked) -> str:
    page = templates().get_template("calibration/check.html")
    return page.render(
        result=checked,
        dates=dates(checked),
        verdict=verdict(checked),
        sentences=sentences(checked),
        table=table(checked),
        over_time=history.section(checked.history, predicted(checked)),
        account=row_account(checked),
    )
