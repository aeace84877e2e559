"""The paper's baseline, which refines days by chance."""
