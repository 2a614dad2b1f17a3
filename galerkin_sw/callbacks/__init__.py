"""Things that watch a run."""
