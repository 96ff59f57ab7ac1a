"""From answers to pictures: prediction, syndrome decoding and reconstruction."""
