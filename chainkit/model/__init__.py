"""What is simulated: detectors, smearings, switchings and fields."""
