"""A node's life: reloading, draining, dropping root, and systemd."""
