"""What set-off would save: the analyses of the paper."""
