import pytest

from edsim.errors import InputError
from edsim.tables import find_columns

ROLES = {"arrival": ["arrival time", "arrival"], "seen": ["doctor seen", "time"], "level": ["ats"]}


def test_find_ignores_how_a_header_is_typed(read):
    table = read(" Dr. Seen_Time ,n\n1,2\n")
    assert table.find("dr seen-time") == "Dr. Seen_Time"
    assert table.find("seen") is None
    with pytest.raises(InputError, match=r"Did you mean 'Dr\. Seen_Time'"):
        table.text("dr sen time")


@pytest.mark.parametrize(
    ("headers", "found"),
    [
        ("Arrival,ARRIVAL_TIME,stats", {"arrival": "ARRIVAL_TIME"}),
        ("arrival time zone,Arrival,x", {"arrival": "Arrival", "seen": "arrival time zone"}),
        ("EDArrivalTime,ATSCode,x", {"arrival": "EDArrivalTime", "level": "ATSCode"}),
        ("Mode of arrival,Time of arrival,x", {"arrival": "Time of arrival"}),
    ],
)
def test_recognition(read, headers, found):
    assert find_columns(read(headers + "\n1,2,3\n"), ROLES, {}) == found


@pytest.mark.parametrize("headers", ["first ats,last ats", "ats,ats", "ATS,ats"])
def test_equal_candidates_name_the_flag(read, headers):
    with pytest.raises(InputError, match=r'--column "?level='):
        find_columns(read(headers + "\n1,2\n"), ROLES, {})


def test_overrides(read):
    table = read("first ats,last ats,arrival\n1,2,3\n")
    assert find_columns(table, ROLES, {"Level": "Last_ATS", "arrival": ""}) == {"level": "last ats"}
    with pytest.raises(InputError, match="Did you mean 'level'"):
        find_columns(table, ROLES, {"levle": "last ats"})
    with pytest.raises(InputError, match="Did you mean 'last ats'"):
        find_columns(table, ROLES, {"level": "lst ats"})
