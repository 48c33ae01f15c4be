"""Supervisor and searcher co-operation, beside Sirlantzis's thesis (2002)."""
