"""Supervisor and searcher co-operation, beside chapter 3 of Sirlantzis's thesis (2002)."""
