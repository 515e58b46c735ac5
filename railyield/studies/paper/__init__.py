"""The case study of Wu et al. (2019), computed again and set beside the published numbers."""
