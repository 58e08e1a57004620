"""Where the DMAs are, and the rules that put a feature in one."""
