"""The rule: events in, verdicts out. No I/O, no wall clock, no Kafka."""
