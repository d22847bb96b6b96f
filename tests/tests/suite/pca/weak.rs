//! One pass against the batch limit, where a direction is weak.

use subtrack_theory::batch_cosines;

use super::*;

#[test]
fn one_pass_comes_near_the_batch_limit_and_resumes_exactly() {
    let (lambda, rows) = ([3.0, 1.8], 3000);
    let limit =
        batch_cosines(&Signal::new(&lambda, 0.4, 1.0).unwrap(), rows as f64 / 600.0).unwrap();
    let mut mean = 0.0;
    for seed in 0..3 {
        let (table, truth) = draw(600, &lambda, 0.4, 1.0, rows, seed);
        let whole = fit(StreamingPca::builder(600, 2), &table, 1);
        mean += largest_angle(&whole, &truth).cos() / 3.0;

        let cut = [400, 1000, 2500][seed as usize];
        let saved =
            serde_json::to_string(&fit(StreamingPca::builder(600, 2), &table[..cut], 1)).unwrap();
        let mut pca: StreamingPca = serde_json::from_str(&saved).unwrap();
        feed(&mut pca, &table[cut..], 1);
        assert_eq!(basis(&pca), basis(&whole));
    }
    assert!((mean - limit[1]).abs() < 0.05, "{mean} against {limit:?}");
}
