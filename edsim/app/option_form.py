"""The fields of one change. What they hold is an option, as a file of options would have it."""

from math import isnan, nan
from typing import Any

import streamlit as st

from edsim.app.text import literal
from edsim.errors import InputError
from edsim.report.appraisal.counts import Count, counts_in
from edsim.scenario import Scenario
from edsim.scenario.editing import value_at
from edsim.scenario.fits import DEMAND
from edsim.scenario.shifts import Rota
from edsim.scenario.week import DAY_NAMES
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.department.options import boarding_steps, ward_steps
from edsim.systems.department.system import Department

DAYS = {"": "Every day", "mon-fri": "Weekdays", "sat,sun": "Weekends"}
DAYS |= {day[:3].lower(): f"{day}s" for day in DAY_NAMES}
TIMES = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 24 * 60 + 1, 30)]


def option_form(scenario: Scenario, key: str) -> dict[str, Any]:
    """The fields keep their values, under keys that begin with `key`, until they are cleared."""
    key += str(st.session_state.get(cleared := f"cleared-{key}", 0))
    system, counts = scenario.system, counts_in(scenario)
    values: dict[str, Any] = {}
    option: dict[str, Any] = {}
    if more := st.slider("Demand", -30, 50, 0, format="%+d%%", **_kept(key, "demand")):
        values[DEMAND] = round((value_at(system.table, DEMAND) or 1) * (1 + more / 100), 6)

    is_service = isinstance(system, AmbulanceService)
    with st.expander("Add a shift", expanded=True):
        units, (left, right) = _staffed(scenario), st.columns(2)
        label = "Base" if is_service else "Staff group"
        unit = left.selectbox(label, units, format_func=units.__getitem__, **_kept(key, "unit"))
        usual = _usual_pay(scenario, unit)
        with right:
            pay = _pay(f"{key}-{unit}-{usual}", usual)
        if shift := _shift(f"{key}-shift", "Extra crews" if is_service else "Extra staff"):
            option["add_shift"] = {"unit": unit, **shift, **pay}
    if staff := {name: count for name, count in counts.items() if count.kind != "place"}:
        with st.expander("Change today's shifts"):
            chosen = st.multiselect(
                "Shifts", staff, format_func=lambda name: staff[name].label, **_kept(key, "shifts")
            )
            values |= _recounted({name: staff[name] for name in chosen}, key)
    places = {name: count for name, count in counts.items() if count.kind == "place"}
    boards = isinstance(system, Department) and (
        boarding_steps(system.spec) or ward_steps(system.spec)
    )
    if places or boards:
        with st.expander("Ambulances at each base" if is_service else "Beds, cubicles and rooms"):
            values |= _recounted(places, key)
            label = "The wait for a ward bed"
            if boards and (by := st.slider(label, -100, 50, 0, 5, "%+d%%", **_kept(key, "ward"))):
                option["boarding"] = round(1 + by / 100, 6)
    if isinstance(system, Department):
        with st.expander("Open a fast track"):
            classes = st.multiselect(
                "For these patients", system.spec.classes, **_kept(key, "classes")
            )
            shift, pay = _shift(f"{key}-track", "Its own staff"), _pay(f"{key}-track", None)
            if shift or classes:
                option["fast_track"] = {"classes": classes, **shift, **pay}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        cost = st.number_input(
            "Any other cost a week", value=None, step=100, placeholder="None", **_kept(key, "cost")
        )
        if st.button("Clear all"):
            st.session_state[cleared] = st.session_state.get(cleared, 0) + 1
            st.rerun()
    option |= {"set": values} if values else {}
    return option | ({} if cost is None else {"cost_per_week": cost})


def require_whole(option: dict[str, Any]) -> None:
    if not option.keys() - {"cost_per_week"}:
        raise InputError("Nothing is changed yet. Change the demand, the staff or the beds.")
    if (track := option.get("fast_track")) and not (track["classes"] and "count" in track):
        raise InputError("A fast track needs its patients and its staff. Give both, or neither.")


def _kept(key: str, name: str) -> dict[str, Any]:
    return {"key": f"{key}-{name}", "persist_state": "session"}


def _staffed(scenario: Scenario) -> dict[str, str]:
    """The labels of the units or bases that can take a shift. Those that a plan decides lead."""
    system = scenario.system
    if isinstance(system, AmbulanceService):
        return {name: name for name in system.spec.all_bases}
    assert isinstance(system, Department)
    units, owners = system.spec.units, [count.owner for count in counts_in(scenario).values()]
    names = [*system.spec.decisions, *owners] or list(units)
    return {name: units[name].label or name for name in names}


def _usual_pay(scenario: Scenario, name: str) -> float | None:
    """The price that the scenario states, or else the mean of today's hours. It is a suggestion."""
    system = scenario.system
    if isinstance(system, AmbulanceService):
        priced: Any = system.spec.service
        shifts = system.spec.all_bases[name].shifts
    else:
        assert isinstance(system, Department)
        priced = system.spec.units[name]
        shifts = priced.shifts
    if "cost_per_hour" in priced.model_fields_set:
        return float(priced.cost_per_hour)
    rota = Rota.of(shifts, nan)
    cost, hours = rota.today @ rota.costs, rota.today @ rota.hours
    return round(float(cost / hours), 2) if hours and not isnan(cost) else None


def _pay(key: str, usual: float | None) -> dict[str, float]:
    pay = st.number_input(
        "Pay per hour", 0.0, value=usual, step=5.0, placeholder="Not known", **_kept(key, "pay")
    )
    return {} if pay is None else {"cost_per_hour": pay}


def _shift(key: str, who: str) -> dict[str, Any]:
    left, right = st.columns(2)
    count = left.number_input(who, 0, 50, 0, **_kept(key, "count"))
    days = right.selectbox("On", DAYS, format_func=DAYS.__getitem__, **_kept(key, "days"))
    left, right = st.columns(2)
    start = left.selectbox("From", TIMES[:-1], TIMES.index("16:00"), **_kept(key, "from"))
    end = right.selectbox("To", TIMES, TIMES.index("24:00"), **_kept(key, "to"))
    return {"hours": f"{days} {start}-{end}".strip(), "count": count} if count else {}


def _recounted(counts: dict[str, Count], key: str) -> dict[str, int]:
    given = {
        name: st.number_input(
            literal(count.label), 0, value=count.today, **_kept(key, f"{name}-{count.today}")
        )
        for name, count in counts.items()
    }
    return {name: number for name, number in given.items() if number != counts[name].today}
