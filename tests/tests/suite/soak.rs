//! The soak, at a length that suits a test.

use subtrack_tests::{names, soak};

#[test]
fn every_learner_comes_through_a_short_soak() {
    let failures: Vec<_> = names().iter().filter_map(|name| soak(name, 300_000).err()).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}
