import pytest

from edsim.report.calibration import in_python


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Day first (--date-order dmy).", "Day first (reading=ReadOptions(date_order='dmy'))."),
        ('Give --column "seen=Dr. time".', "Give columns={'seen': 'Dr. time'}."),
        ("Give --column 'seen=$ time'.", "Give columns={'seen': '$ time'}."),
        ("--label ambulance=KIND sets it.", "labels={'ambulance': 'KIND'} sets it."),
        ("Give --shift or --rooms, without --from.", "Give `shifts` or `rooms`, without `start`."),
    ],
)
def test_a_notebook_names_arguments_where_the_terminal_names_flags(text, shown):
    assert in_python(text) == shown
