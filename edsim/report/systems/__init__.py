"""Each system's view, by the scenario's `system`. One without a view gets the general one.

To give a system its own picture of a plan, subclass `View`, write its template in
`templates/systems`, and add it to `VIEWS`.
"""

from edsim.findings import Findings, MeasuredPlan
from edsim.report.systems.ambulance.view import AmbulanceView
from edsim.report.systems.department.view import DepartmentView
from edsim.report.systems.view import View
from edsim.scenario import Scenario

VIEWS: dict[str, type[View]] = {"department": DepartmentView, "ambulance": AmbulanceView}


def view_of(scenario: Scenario, findings: Findings) -> View:
    return VIEWS.get(scenario.spec.system, View)(scenario, findings)


def view_beside(scenario: Scenario, today: MeasuredPlan | None) -> View:
    """For plans that come from no search. A view reads nothing of a search's summary."""
    return view_of(scenario, Findings.model_construct(today=today, front=[], others=[]))
