"""Gradient estimators, beside chapter 4 of Boresta's thesis (Sapienza 2022).

The two CSV files hold that chapter's figures. `effort` is evaluations for each variable.
"""
