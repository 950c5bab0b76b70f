"""What learns from a manuscript: fine-tuning, adaptation, profiles and their tuning."""
