//! No tracker allocates in an update. A binary of its own, since it replaces the allocator.

use subtrack_algorithms::internal::{Parameters, TRACKERS};
use subtrack_algorithms::{ComplexSample, ComplexTracker, Mat, Step, c64};
use subtrack_model::{SampleBuffer, Signal, Stream, random_basis, trial_rng};

#[test]
fn updates_allocate_nothing_even_when_they_fold() {
    for (rank, alpha) in [(1, 0.5), (3, 0.5), (3, 0.1), (5, 0.9), (9, 0.5), (9, 1.0), (20, 0.95)] {
        let mut rng = trial_rng(1, 0);
        let [truth, start] = [(); 2].map(|()| random_basis(60, rank, &mut rng).unwrap());
        let signal = Signal::new(&vec![3.0; rank], alpha, 1.0).unwrap();
        let mut stream = Stream::new(truth.as_ref(), &signal, rng).unwrap();
        let mut samples = vec![SampleBuffer::default(); 2000];
        samples.iter_mut().for_each(|buffer| stream.draw(buffer));
        // Steps this large fold and renormalise many times.
        let step = Step::constant(3.0).unwrap();
        let parameters = Parameters { step, mu: 3.0, delta: 3.0, ..Parameters::new(alpha) };
        let complex_start = Mat::from_fn(60, rank, |i, j| c64::from(start[(i, j)]));
        let complex = |buffer: &SampleBuffer| {
            buffer.sample().entries().map(|(i, y)| (i, c64::new(y, 1.0))).unzip()
        };
        let complex: Vec<(Vec<_>, Vec<_>)> = samples.iter().map(complex).collect();
        for listing in TRACKERS {
            if listing.takes_complex() {
                let mut tracker =
                    ComplexTracker::of(listing, complex_start.as_ref(), &parameters).unwrap();
                let samples =
                    complex.iter().map(|(indices, values)| ComplexSample::sparse(indices, values));
                let updates = allocation_counter::measure(|| {
                    samples.for_each(|sample| _ = tracker.update(sample).unwrap())
                });
                assert_eq!(
                    updates.count_total, 0,
                    "complex {}, d = {rank}, α = {alpha}",
                    listing.name
                );
            }
            let mut tracker = (listing.tracker)(start.as_ref(), &parameters).unwrap();
            let updates = allocation_counter::measure(|| {
                samples.iter().for_each(|buffer| _ = tracker.update(buffer.sample()).unwrap());
            });
            assert_eq!(updates.count_total, 0, "{}, d = {rank}, α = {alpha}", listing.name);
            assert!(allocation_counter::measure(|| drop(tracker.basis())).count_total > 0);
        }
    }
}
