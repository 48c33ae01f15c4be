"""What searches on a surrogate share: learning, descent on it, and the predicted front."""
