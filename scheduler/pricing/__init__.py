"""What the two Lagrangian bounds share: the things that are priced, and the search for prices."""
