"""`bpod-particle`: planning on a particle belief, beyond the paper."""
