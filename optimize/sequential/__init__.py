"""Sequential decisions: a simulator that runs in stages, and rollout to choose at each stage."""
