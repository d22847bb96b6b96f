//! The spiked model with missing entries: seeded streams, starts and noise laws.
