"""`adaptive` beside other people's solvers, on other people's problems and on ours."""
