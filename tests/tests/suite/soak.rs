//! The soak, at a length that suits a test.

use subtrack_tests::{names, soak};

#[test]
fn every_learner_comes_through_a_short_soak() {
    let failures: Vec<_> = names().iter().filter_map(|name| soak(name, 300_000).err()).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

/// With the default ε, about one length in five leaves these trapped by an outlier.
#[test]
fn least_squares_trackers_recover_wherever_the_outliers_fall() {
    for name in ["petrels", "full-petrels", "past"] {
        (10..=20).for_each(|length| _ = soak(name, 20_000 * length).unwrap());
    }
}
