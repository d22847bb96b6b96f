//! Project tasks, such as reproducing the paper's figures.

fn main() {}
