"""The public record as a deterministic state machine, and its hosts."""
