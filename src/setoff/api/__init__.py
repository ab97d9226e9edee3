"""The functions that `import setoff` offers: files or frames in, verified results out."""
