//! What the networks are told about one gap.

/// The guesses, in the order in which the gate weighs them.
#[derive(Clone, Copy)]
pub(super) enum Guess {
    /// The main model's mean.
    Model,
    /// One standard deviation above and below that, which lets the gate correct a skew.
    Above,
    Below,
    /// A model on other scales, of low rank.
    SecondModel,
    /// The column's mean, or its own series.
    Alone,
    SimilarMean,
    SimilarNearest,
    SimilarMedian,
    /// The model, plus what it missed in the similar rows.
    SimilarResidual,
    Last,
    Next,
    Line,
    /// The line, bent away from the two values beyond its ends as a cubic would be.
    Cubic,
    /// The mean of the values nearby, for a series that scatters about a level of its own.
    SlowValue,
    /// Between the last and the next value, as far as the column's partners have come.
    Progress,
    /// The common part, plus the residual at the last value, at the next, at the two beyond
    /// those, or on average nearby.
    LastResidual,
    NextResidual,
    OuterResiduals,
    SlowResidual,
    /// The residuals at the ends, weighed by how restless the rows between were.
    Restless,
    /// The model, bent away from the outer residuals as a cubic would be.
    Curve,
    /// The partners that kept closest nearby, plus their distance at the gap's ends or on average.
    PartnerBridge,
    PartnerLevel,
}

pub(super) const GUESSES: usize = Guess::PartnerLevel as usize + 1;

/// What else is known of a gap. Sizes are logarithms, mostly of a ratio to the model's deviation.
#[derive(Clone, Copy)]
pub(super) enum Clue {
    Deviation,
    ShareOfNoise,
    Level,
    Direction,
    RowSeen,
    RowEmpty,
    RowSurprise,
    Unsupported,
    NearerEnd,
    FartherEnd,
    Lopsided,
    Persistence,
    RoughBefore,
    RoughAfter,
    StepBefore,
    StepAfter,
    Jump,
    Unrest,
    UnrestBefore,
    Progress,
    PartnerSpread,
    NearestDistance,
    MeanDistance,
    SimilarSpread,
    /// These two are set after the gate, for the width.
    GateOffset,
    GateDiscord,
}

const CLUES: usize = Clue::GateDiscord as usize + 1;
/// The clues, and the size and the direction of each guess.
pub(super) const INPUTS: usize = CLUES + 2 * GUESSES;
/// A guess is taken to be at most this many deviations from the model.
const FARTHEST: f64 = 8.0;

/// One gap. Values are on the main model's standardized scale.
#[derive(Clone)]
pub(crate) struct Case {
    pub column: usize,
    /// The model's mean and standard deviation.
    pub centre: f64,
    pub deviation: f64,
    /// Each guess, in deviations from the centre.
    pub(super) offsets: [f32; GUESSES],
    pub(super) inputs: [f32; INPUTS],
}

/// So many networks learn, each without one part of the lessons.
pub(crate) const FOLDS: usize = 3;

/// A trial cell, with its answer.
pub(crate) struct Lesson {
    pub case: Case,
    /// The value in the column's own units.
    pub truth: f64,
    /// Which of the [`FOLDS`] networks does not learn from it.
    pub fold: usize,
    /// Whether it starts a run of hidden values, and so tells something that the last did not.
    pub is_first: bool,
    /// Less than 1 if it was hidden with others whose errors are much the same, or the networks
    /// would learn a few long gaps by heart.
    pub weight: f32,
}

/// A logarithm to base 2 that is straight between powers of two, which is all a clue needs.
pub(super) fn rough_log(size: f64) -> f32 {
    rough_log_of_single(size.min(1e30) as f32)
}

#[inline(always)]
fn rough_log_of_single(size: f32) -> f32 {
    size.to_bits().cast_signed() as f32 / (1 << 23) as f32 - 127.0
}

impl Case {
    pub(super) fn new(column: usize, centre: f64, variance: f64) -> Self {
        let deviation = variance.max(1e-14).sqrt();
        let mut case =
            Self { column, centre, deviation, offsets: [0.0; GUESSES], inputs: [0.0; INPUTS] };
        case.tell(Clue::Deviation, rough_log(deviation));
        case.tell(Clue::Level, centre.clamp(-4.0, 4.0) as f32);
        case
    }

    pub(super) fn guess(&mut self, guess: Guess, value: f64) {
        self.offsets[guess as usize] =
            ((value - self.centre) / self.deviation).clamp(-FARTHEST, FARTHEST) as f32;
    }

    pub(super) fn tell(&mut self, clue: Clue, value: f32) {
        self.inputs[clue as usize] = value;
    }

    /// Tells a distance, as a multiple of the deviation.
    pub(super) fn tell_size(&mut self, clue: Clue, size: f64) {
        self.tell(clue, rough_log(0.01 + size.abs() / self.deviation));
    }

    /// Makes the case what it would have been without a pool.
    pub fn forget_similar_rows(&mut self) {
        self.offsets[Guess::SimilarMean as usize..=Guess::SimilarResidual as usize].fill(0.0);
        self.inputs[Clue::NearestDistance as usize..=Clue::SimilarSpread as usize].fill(0.0);
        self.describe();
    }

    /// Makes the case what it would have been without a pool or a second model.
    pub fn forget_other_models(&mut self) {
        self.offsets[Guess::SecondModel as usize] = 0.0;
        self.forget_similar_rows();
    }

    /// Describes the guesses. Signs are taken relative to the majority, so that the networks need
    /// not learn everything once for each direction.
    pub(super) fn describe(&mut self) {
        let squashed = self.offsets.map(|offset| offset / (0.5 + offset.abs()));
        let direction = 1f32.copysign(squashed.iter().sum());
        self.tell(Clue::Direction, direction);
        let sizes = self.offsets.map(|offset| rough_log_of_single((0.02 + offset.abs()).min(1e30)));
        let first = Guess::SecondModel as usize;
        let (signed, logs) = self.inputs[CLUES..].split_at_mut(GUESSES);
        signed[first..].copy_from_slice(&squashed.map(|own| direction * own)[first..]);
        logs[first..].copy_from_slice(&sizes[first..]);
    }
}
