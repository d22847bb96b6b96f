//! The subtrack command: fill the gaps in a table, or track its subspace.

fn main() {}
