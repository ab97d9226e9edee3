"""The record's state machine. It holds no key, and knows no host, disk, clock or solver."""
