"""Valid departments of every shape, kept busy so that their rules meet each other."""

from tests.edsim.systems.department.builders import exponential

MINUTES = [30, 60, 15, 120, 0, 45, 300, exponential(40)]
PATIENCE = [None, 60, 30, None, 0, 240, exponential(90)]
STARTS = ["2018-01-01T00:00", "2018-01-03T07:00", "2018-01-07T18:00", "2018-01-06T10:30"]


def rosters(rng):
    shift = rng.choice([2, 1, 3, 4, 12])
    pattern = rng.choice(
        [[1, 0], [2, 0, 1], [0, 3], [1, 4], [3, 1, 0, 0], [0], [1], [2], [2, 1, 2, 0]]
    )
    return [pattern[hour // shift % len(pattern)] for hour in range(168)]


def pathways(rng, units, later_classes):
    """Any steps, then a visit that is sure to have a doctor, then any steps, then a delay."""
    before = [f"before{n}" for n in range(rng.choice([1, 2, 1, 0, 3]))]
    after = [f"after{n}" for n in range(rng.choice([0, 1, 2]))]
    names, steps = [*before, "doctor", *after, "home"], {}
    for place, name in enumerate(names[:-1]):
        unit = "main" if name == "doctor" else rng.choice([*list(units)[1:] * 2, "main", None])
        ahead = names[place + 1 :]
        fallbacks = ahead if name in after else later_classes + names[place + 1 : len(before) + 1]
        may_leave = name in after or (unit is not None and units[unit]["doctor"])
        branch = rng.choice([*ahead, "exit"] if may_leave else fallbacks)
        step = {"minutes": rng.choice(MINUTES), "next": ahead[0]}
        if branch != ahead[0]:
            step["next"] = {ahead[0]: 0.5, branch: 0.5}
        if unit is not None:
            optional = [] if units[unit]["at_closing"] == "send_on" else [None]
            step |= {"unit": unit, "if_closed": rng.choice(fallbacks + optional)}
        steps[name] = step
        if step.get("if_closed") and rng.random() < 0.5:
            steps[f"{name}_walk"] = {"minutes": rng.choice(MINUTES), "next": step["if_closed"]}
            step["if_closed"] = f"{name}_walk"
    return steps | {"home": {"minutes": rng.choice(MINUTES)}}


def departments(rng):
    """A scenario's tables. `main` never sends on, so that every fallback ends somewhere."""
    units = {}
    for name in ["main", "second", "third"][: rng.choice([2, 3, 2, 3, 1])]:
        rules = ["finish", "wait"] if name == "main" else ["send_on"] * 3 + ["finish", "wait"]
        units[name] = {
            "rooms": rosters(rng),
            "at_closing": rng.choice(rules),
            "doctor": name == "main" or rng.random() < 0.5,
        }
    names = ["white", "green", "red"][: rng.choice([2, 3, 1])]
    classes = {
        name: {
            "share": 1 / len(names),
            "priority": rng.randint(1, 3),
            "target_minutes": rng.choice([30, None, 0]),
            "patience": rng.choice(PATIENCE),
            "steps": pathways(rng, units, names[place + 1 :]),
        }
        for place, name in enumerate(names)
    }
    run = {
        "hours": rng.choice([24, 12, 9.5, 40]),
        "warmup_days": rng.choice([0, 0.1, 0.25]),
        "start": rng.choice(STARTS),
        "terminating": rng.random() < 0.5,
    }
    arrivals = {"per_hour": rng.choice([3, 6, 1.5, 0.3])}
    return {"run": run, "arrivals": arrivals, "units": units, "classes": classes}


def hospitals(rng):
    """A scenario's tables with every rule of places. Beds are kept, and taken before staff."""
    pick = rng.choice

    def minutes():
        table = {"distribution": "empirical", "values": [15, 30, 90], "weights": [3, 2, 1]}
        return pick([15, 30, 15, 60, 0, exponential(25), table])

    def staff():
        hours = rng.sample(["0-24", "07:30-15:30", "12-22", "21:45-08:15", "mon-fri 9:15-13"], 3)
        shifts = {
            f"s{n}": {"hours": h, "count": pick([1, 2, 1, 0, 3])} for n, h in enumerate(hours)
        }
        return pick([{"shifts": shifts}, {"shifts": shifts}, {"rooms": pick([1, 2, 3])}])

    def beds():
        return {"rooms": pick([3, 6, 12, {"8-20": 6, "other": pick([0, 2])}])}

    def queueing(priority, **keys):
        if rng.random() < 0.3:
            priority = keys["priority"] = pick([1, 2, 3, 4])
        if rng.random() < 0.4:
            keys["promote"] = {"after": pick([15, 30, 60]), "priority": rng.randrange(priority)}
        if rng.random() < 0.3:
            keys["hurry"] = pick([0.2, 0.5, 1])
        if not isinstance(keys["unit"], str) and len(keys["unit"]) > 1:
            keys["reserve"] = pick([True, False])
        return {"minutes": minutes(), **keys}

    def pathway(priority):
        team = pick(
            [
                ["senior", "nurses"],
                "junior or senior",
                {"senior or junior": 1, "nurses": 2},
                {"junior or senior": 2},
                "junior",
            ]
        )
        cubicle = pick(["cubicles", "cubicles or trolleys", {"cubicles or trolleys": 2}])
        both = "cubicles or trolleys" if cubicle != "cubicles" else cubicle
        keep = pick([both, {both: 1}])
        freeing = {"free": pick([both, {both: 1}])} | pick([{}, {"free_after": minutes()}])
        return {
            "triage": queueing(
                priority,
                unit=pick(["nurses", "desk or nurses", ["desk", "nurses"]]),
                if_closed="cubicle",
                next="cubicle",
            ),
            "cubicle": queueing(priority, unit=cubicle, keep=keep, next="visit"),
            "visit": queueing(priority, unit=team, next={"tests": 0.3, "ward": 0.3, "exit": 0.4}),
            "tests": {"minutes": minutes(), "next": {"visit": 0.6, "home": 0.4}},
            "home": {"minutes": minutes(), "ends_stay": pick([True, False]), **freeing},
            "ward": queueing(priority, unit="ward", ends_stay=pick([True, False]), **freeing)
            | {"minutes": pick([120, 300])},
        }

    units = {name: staff() for name in ("senior", "junior", "nurses", "desk")}
    units |= {name: beds() for name in ("cubicles", "trolleys", "ward")}
    for name, unit in units.items():
        unit["at_closing"] = "send_on" if name == "desk" else pick(["finish", "wait"])
        unit["doctor"] = name in ("senior", "junior")
    classes = {}
    for name in ("minor", "major"):
        priority, patience = pick([1, 2, 3]), pick([None, 60, 240, 0, exponential(120)])
        classes[name] = {
            "share": 0.5,
            "priority": priority,
            "patience": patience,
            "steps": pathway(priority),
        }
    ambulance = {"per_hour": pick([0.5, 1.5]), "to": {"major.cubicle": 0.7, "minor": 0.3}}
    changes = {
        "surge": {"from": 0.125, "until": 0.375, "scale": 2, "stream": "ambulance"},
        "loss": {"from": 0.26, "until": 0.75, "unit": pick(list(units)), "add": pick([-2, 1])},
        "other": {"from": 0.25, "unit": pick(list(units)), "rooms": {"8-12": 0, "other": 2}},
    }
    return {
        "run": {
            "hours": pick([24, 12, 40]),
            "start": pick(STARTS),
            "terminating": rng.random() < 0.7,
        },
        "arrivals": {"per_hour": pick([0.5, 1.5, 3]), "streams": {"ambulance": ambulance}},
        "days": pick([{}, {}, {"demand_sd": 0.3, "pace_sd": 0.2}]),
        "changes": dict(rng.sample(list(changes.items()), pick([0, 1, 3]))),
        "units": units,
        "classes": classes,
    }
