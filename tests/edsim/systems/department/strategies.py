"""Valid departments of every shape, kept busy so that their rules meet each other."""

from hypothesis import strategies as st

from tests.edsim.systems.department.builders import exponential

one_of = st.sampled_from
MINUTES = one_of([30, 60, 15, 120, 0, 45, 300, exponential(40)])
PATIENCE = one_of([None, 60, 30, None, 0, 240, exponential(90)])
STARTS = ["2018-01-01T00:00", "2018-01-03T07:00", "2018-01-07T18:00", "2018-01-06T10:30"]


@st.composite
def rosters(draw):
    shift = draw(one_of([2, 1, 3, 4, 12]))
    pattern = draw(
        one_of([[1, 0], [2, 0, 1], [0, 3], [1, 4], [3, 1, 0, 0], [0], [1], [2], [2, 1, 2, 0]])
    )
    return [pattern[hour // shift % len(pattern)] for hour in range(168)]


@st.composite
def pathways(draw, units, later_classes):
    """Any steps, then a visit that is sure to have a doctor, then any steps, then a delay."""
    before = [f"before{n}" for n in range(draw(one_of([1, 2, 1, 0, 3])))]
    after = [f"after{n}" for n in range(draw(one_of([0, 1, 2])))]
    names, steps = [*before, "doctor", *after, "home"], {}
    for place, name in enumerate(names[:-1]):
        unit = "main" if name == "doctor" else draw(one_of([*list(units)[1:] * 2, "main", None]))
        ahead = names[place + 1 :]
        fallbacks = ahead if name in after else later_classes + names[place + 1 : len(before) + 1]
        may_leave = name in after or (unit is not None and units[unit]["doctor"])
        branch = draw(one_of([*ahead, "exit"] if may_leave else fallbacks))
        step = {"minutes": draw(MINUTES), "next": ahead[0]}
        if branch != ahead[0]:
            step["next"] = {ahead[0]: 0.5, branch: 0.5}
        if unit is not None:
            optional = [] if units[unit]["at_closing"] == "send_on" else [None]
            step |= {"unit": unit, "if_closed": draw(one_of(fallbacks + optional))}
        steps[name] = step
        if step.get("if_closed") and not draw(st.booleans()):
            steps[f"{name}_walk"] = {"minutes": draw(MINUTES), "next": step["if_closed"]}
            step["if_closed"] = f"{name}_walk"
    return steps | {"home": {"minutes": draw(MINUTES)}}


@st.composite
def departments(draw):
    """A scenario's tables. `main` never sends on, so that every fallback ends somewhere."""
    units = {}
    for name in ["main", "second", "third"][: draw(one_of([2, 3, 2, 3, 1]))]:
        rules = ["finish", "wait"] if name == "main" else ["send_on"] * 3 + ["finish", "wait"]
        units[name] = {
            "rooms": draw(rosters()),
            "at_closing": draw(one_of(rules)),
            "doctor": name == "main" or draw(st.booleans()),
        }
    names = ["white", "green", "red"][: draw(one_of([2, 3, 1]))]
    classes = {
        name: {
            "share": 1 / len(names),
            "priority": draw(st.integers(1, 3)),
            "target_minutes": draw(one_of([30, None, 0])),
            "patience": draw(PATIENCE),
            "steps": draw(pathways(units, names[place + 1 :])),
        }
        for place, name in enumerate(names)
    }
    run = {
        "hours": draw(one_of([24, 12, 9.5, 40])),
        "warmup_days": draw(one_of([0, 0.1, 0.25])),
        "start": draw(one_of(STARTS)),
        "terminating": draw(st.booleans()),
    }
    arrivals = {"per_hour": draw(one_of([3, 6, 1.5, 0.3]))}
    return {"run": run, "arrivals": arrivals, "units": units, "classes": classes}
