//! Tables with gaps, and subtrack's model file.
