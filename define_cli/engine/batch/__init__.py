"""Many runs of one program at once, each called a member: in machine code where that can be had, and else on NumPy."""
