"""One replication, worked out from its record: step by step, place by place, and as tables."""
