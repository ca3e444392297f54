"""How a department measures Listener: voice drills, its own labelled clips, and a trial report."""
