"""From scans and detections to obstacles and people, for the env and a real robot alike."""
