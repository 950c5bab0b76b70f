"""The five optional correctors that use a language model."""
