"""Survey definitions (DatML/SDF 1.0): what they ask for, and how they are read."""
