"""What the stages say to each other, and its public text form."""
