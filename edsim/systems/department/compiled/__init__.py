"""The compiled engine: the same draws give the same record as `model`, far sooner."""
