"""What people want of a room: its schedule, its dial, stays away, and how well it does."""
