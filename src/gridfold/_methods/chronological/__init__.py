"""The methods of the paper, which refine intervals of neighbouring hours a day at a time."""
