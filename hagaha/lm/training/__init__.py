"""Training the masked language model and the seq2seq corrector."""
