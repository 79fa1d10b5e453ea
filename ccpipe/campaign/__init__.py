"""Many runs of one rig under several conditions, and the design of its next test."""
