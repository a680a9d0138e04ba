"""Mass and stiffness: segments, hinge laws and modes."""
