"""The disk tier, as clients and operators see it."""
