"""One replication, worked out from its record: step by step, server by server, and as tables."""
