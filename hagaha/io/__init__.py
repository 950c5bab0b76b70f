"""Files, archives, downloads, image decoding and the folder of installed models."""
