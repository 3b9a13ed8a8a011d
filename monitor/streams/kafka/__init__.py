"""Kafka's protocol: connections, fetches, group membership and writes."""
