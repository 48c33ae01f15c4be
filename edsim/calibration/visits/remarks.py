"""What a planner should be told about a log and the model made from it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from edsim.calibration.visits.demand import RECENT_WEEKS, daily_dispersion, recent_scale
from edsim.calibration.visits.fitting.stages import FittedModel
from edsim.calibration.visits.log import FEWEST, Log
from edsim.calibration.visits.mechanism import responds_to_load
from edsim.calibration.visits.model import Model, weekly_work
from edsim.calibration.visits.other_fits import features
from edsim.calibration.visits.streams import Streams
from edsim.scenario.sections import Doubts
from edsim.scenario.week import DAYS

OVERDISPERSED = 1.5
FEW_DAYS, DAYS_WANTED = 28, 350
MANY_YEARS = 25
MOSTLY = 0.6
MANY_UNTIMED = 0.05
CROWDED, MANY_LEAVING = 0.85, 0.1  # a load, and a share
SHORT_LOG = f"The log covers less than {FEW_DAYS} days, so every figure is rough."
NO_RESPONSE = (
    "This log cannot tell what staffing does: its waits do not clearly rise after a rush of "
    "arrivals."
)


def notes(log: Log, streams: Streams, fitted: FittedModel) -> Iterator[str]:
    calendar, model = log.calendar, fitted.model
    if calendar.gap_hours:
        yield f"{calendar.gap_hours:,} hours in gaps of the log are not counted as quiet hours."
    if len(log.classes) > 1:
        yield f"The classes, most urgent first, are {', '.join(log.classes)}."
    for rank in np.flatnonzero(np.bincount(model.priority) > 1):
        names = ", ".join(np.array(log.classes)[model.priority == rank])
        yield f"The waits fit best if these classes have the same priority: {names}."
    if model.held.any():
        names = ", ".join(np.array(log.classes)[model.held])
        yield f"These classes hold a room until departure, when the next is called: {names}."
    if (admitted := model.stays.admitted * ~model.held).any():
        weights = admitted * np.bincount(log.visits.patient_class, minlength=len(admitted))
        minutes = np.average(model.stays.boarding.mean, weights=weights)
        yield f"Admitted patients board for {minutes:.0f} minutes on average."
    loads = weekly_work(model, streams) / model.rooms.sum(axis=1)
    if log.has_waits:
        each = ", ".join(f"{load:.0%} in {n}" for n, load in zip(streams.names, loads, strict=True))
        yield f"Patients need this much of the rostered room time: {each}."
        yield f"The waits fit best with {', '.join(features(model).values())}."
    if fitted.others:
        yield f"The scenario holds {len(fitted.others)} other fits that the log allows too."


def assumptions(log: Log, streams: Streams, model: Model) -> Iterator[str]:
    """What the log could not determine. These go into the scenario, and so into every report."""
    estimated = [name for unit, name in enumerate(streams.names) if unit not in streams.given]
    which = f" of {', '.join(estimated)}" if len(streams.names) > 1 else ""
    if (years := _years(log)) > MANY_YEARS:
        yield (
            f"The dates span {years} years, so they were probably shifted to hide who the patients "
            f"are. Then {len(log.visits.hour) / log.calendar.days:.3g} arrivals a day is far too "
            "few, and no queue can be fitted. Set arrivals.scale to the true daily number over "
            "that, and put in your own rooms."
        )
    if not log.has_waits:
        rooms = ", the rooms" if estimated else ""
        yield (
            f"The log has no doctor times. The length of a visit{rooms} and the time before the "
            "queue are assumed, and so is every wait: edit them before you plan."
        )
    elif estimated:
        yield (
            f"The log holds no staffing, so the rooms{which} are an effective roster, fitted to "
            "the waits. More rooms with longer visits would fit nearly as well: read a plan as a "
            "proportion of today's capacity, or calibrate again with the real roster in --shift."
        )
    if log.has_waits and not model.held.all():
        yield (
            "The log does not say how long a visit holds a room. That is fitted to the waits; "
            "the rest of the stay is taken as tests and observation, which hold none."
        )
    if model.stays.admitted.any() and not model.stays.has_requests:
        yield "The log has no bed requests, so boarding is the time that the admitted stay longer."
    if model.in_cubicle.any():
        yield "The most urgent patients, a fitted share, keep a cubicle until they depart."
    elif model.stays.admitted.any():
        yield "Cubicles are taken never to fill, so boarding delays nobody else."
    if model.hurry:
        yield (
            "Doctors get through patients faster when more are waiting, as fitted to the waits. "
            "The log cannot tell haste from help that is called in, and neither has a cost here."
        )
    if model.at_once.any():
        yield "A doctor breaks off to see some urgent patients at once, whatever the roster."
    if not log.visits.left.any():
        yield "The log shows nobody leaving unseen, so in the model all wait, however long."
    if np.isfinite(log.visits.stay).sum() < FEWEST:
        yield "The log has no departures, so a stay ends with the visit."
    if len(log.classes) == 1:
        yield "The log tells no triage classes apart, so patients are seen in order of arrival."


def doubts(log: Log, streams: Streams, fitted: FittedModel, failure: str) -> Doubts:
    """The few things that a finding turns on. `failure` is the verdict, unless the fit passed."""
    is_estimated = len(streams.given) < len(streams.names)
    wanted = ["Today's roster, given as --shift or --rooms."] if is_estimated else []
    doubted = partial(Doubts, inferred_roster=is_estimated or None)
    if groundless := _groundless(log, is_estimated):
        caveat, remedy = groundless
        return doubted(caveats=[caveat], illustrative=True, data_wanted=[remedy, *wanted])
    caveats = [failure] if failure else []
    if is_estimated:
        caveats.append(
            "Today's roster is fitted to the waits, not known: read a plan as a proportion of it."
        )
    for is_inferred, place in (
        (fitted.model.in_cubicle.any() and not streams.cubicles, "cubicles"),
        (fitted.model.desk, "a front desk"),
    ):
        if is_inferred:
            caveats.append(f"The wait for {place} is inferred, not recorded: it may not be real.")
    if fitted.at_most_load:
        caveats.append("The log asks for more load than the model allows, so gains are rough.")
    caveats += _hidden_waits(log, streams, fitted)
    if (delayed := _delayed_share(log, fitted)) > MOSTLY:
        caveats.append(
            f"The model takes {min(delayed, 1):.0%} of the wait for a fixed delay. If part of that "
            "is a queue, staffing matters more than it shows."
        )
        wanted.append("Logs from before and after a known change of staffing.")
    wanted += _to_choose_a_fit(streams, fitted)
    if log.calendar.days < FEW_DAYS:
        caveats.append(SHORT_LOG)
        wanted.append("A log of three months or more.")
    elif log.calendar.days < DAYS_WANTED:
        wanted.append("A log of a year or more.")
    return doubted(caveats=caveats, data_wanted=wanted)


def _to_choose_a_fit(streams: Streams, fitted: FittedModel) -> Iterator[str]:
    models = [fitted.model, *(model for _, model in fitted.others)]
    if len({model.lists.max() for model in models}) > 1:
        yield "Whether doctors share one queue, or have lists of their own."
    if any(model.desk for model in models):
        yield "The time at which triage ended, to tell its queue from the doctors'."
    if any(model.in_cubicle.any() for model in models) and not streams.cubicles:
        yield "The number of cubicles, given as --cubicles."
    if not fitted.model.held.all():
        yield "How long a doctor spends with a patient, as from a week of timing."


def _groundless(log: Log, is_estimated: bool) -> tuple[str, str] | None:
    """Why no model of this log can support a plan, and the data that would."""
    if not log.has_waits:
        assumed = "roster and waits" if is_estimated else "waits"
        return (
            f"Today's {assumed} are assumed: the log has no doctor times.",
            "The time at which each patient first saw a doctor.",
        )
    if _years(log) > MANY_YEARS:
        return (
            "This log cannot tell what staffing does: its dates seem shifted, which hides who "
            "waited together.",
            "A log with true dates, or with all of them shifted alike.",
        )
    if not responds_to_load(log.visits):
        return NO_RESPONSE, "A longer log, with every patient whom these doctors see."
    return None


def warnings(log: Log, streams: Streams, fitted: FittedModel) -> Iterator[str]:
    calendar, per_hour = log.calendar, fitted.model.demand.per_hour
    if calendar.days < FEW_DAYS:
        yield SHORT_LOG
    if missing := [DAYS[day] for day in range(7) if not calendar.has_weekday(day)]:
        yield f"The log has no {', '.join(missing)}: such days are taken to be like the others."
    if (dispersion := daily_dispersion(calendar, per_hour) or 1) > OVERDISPERSED:
        yield (
            f"Arrivals are overdispersed: days vary {dispersion:.1f} times as much as chance "
            "explains (in variance). The model's days vary as much, but it has no seasons, so "
            "runs of bad days may be worse than it says."
        )
    if _years(log) <= MANY_YEARS and (scale := recent_scale(calendar, per_hour)):
        yield (
            f"The last {RECENT_WEEKS} weeks had {scale:.0%} of the log's average arrivals. "
            f"To plan for that, set arrivals.scale to {scale:.2f}."
        )
    for name in fitted.at_most_load:
        yield (
            f"The waits in {name} ask for a load so near overload that plans would mean nothing. "
            "The fit stops short of it, and puts the rest down to time before the queue."
        )
    if log.has_waits:
        yield from _hidden_waits(log, streams, fitted)
        yield from _beyond_the_queue(log, streams, fitted)


def _years(log: Log) -> int:
    return log.calendar.last.year - log.calendar.first.year


def _hidden_waits(log: Log, streams: Streams, fitted: FittedModel) -> Iterator[str]:
    visits, model = log.visits, fitted.model
    if (untimed := (~visits.left & ~visits.timed).mean()) > MANY_UNTIMED:
        yield (
            f"{untimed:.0%} of visits have no usable wait. If they were still waiting when the "
            "records stopped, or left unseen, true waits are longer than those fitted."
        )
    load = weekly_work(model, streams).sum() / model.rooms.sum()
    if load > CROWDED and visits.left.mean() > MANY_LEAVING and not fitted.at_most_load:
        steadied = "keeps up by hurrying" if model.hurry else "stays short of overload"
        yield (
            f"The department may be overloaded, and kept steady only by the "
            f"{visits.left.mean():.0%} who leave unseen. The model {steadied}, so "
            "its roster and what a plan gains are rough."
        )


def _delayed_share(log: Log, fitted: FittedModel) -> float:
    visits = log.visits.where(log.visits.timed)
    delay = fitted.model.delay.mean[visits.patient_class].mean()
    return float(delay / max(visits.wait.mean(), 0.01))


def _beyond_the_queue(log: Log, streams: Streams, fitted: FittedModel) -> Iterator[str]:
    delayed = _delayed_share(log, fitted)
    if delayed > MOSTLY:
        yield (
            f"About {min(delayed, 1):.0%} of the wait does not rise or fall with arrivals, so the "
            "model puts it before the queue. Plans will show that more rooms do little for it."
        )
    if delayed > MOSTLY and streams.given:
        yield (
            "The roster should count rooms with a doctor in them. If that was a count of "
            "beds or cubicles, give it as --cubicles, and the doctors on duty as the roster."
        )
