//! The house style of subtrack's plots, as SVG and PNG.
