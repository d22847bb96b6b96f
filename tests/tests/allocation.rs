//! No tracker allocates in an update. A binary of its own, since it replaces the allocator.

use subtrack_algorithms::Step;
use subtrack_algorithms::internal::{Parameters, TRACKERS};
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
        for listing in TRACKERS {
            let mut tracker = (listing.tracker)(start.as_ref(), &parameters).unwrap();
            let updates = allocation_counter::measure(|| {
                samples.iter().for_each(|buffer| _ = tracker.update(buffer.sample()).unwrap());
            });
            assert_eq!(updates.count_total, 0, "{}, d = {rank}, α = {alpha}", listing.name);
            assert!(allocation_counter::measure(|| drop(tracker.basis())).count_total > 0);
        }
    }
}
