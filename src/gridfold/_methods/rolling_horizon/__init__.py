"""The paper's refinement by operation without foresight."""
