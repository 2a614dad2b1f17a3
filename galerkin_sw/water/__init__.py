"""All that knows of depth, beds or gravity: the equations of water, and their parts."""
