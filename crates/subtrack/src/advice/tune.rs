//! The best settings for a budget, or the fewest samples for a target.

use subtrack_plot::Figure;
use subtrack_theory::{self as theory, Aim, Method, Settings, Tuner};

use super::plot::{Curve, figure};
use super::trials::Chain;
use super::{Caveat, Plan, Refusal, Scenario, Trials};
use crate::observer::Watch;
use crate::terms::{Library, number};
use crate::{Algorithm, Observer, Result, Terms, Warning};

/// A cosine that nobody would call a result.
const HOPELESS: f64 = 0.3;

/// What [`tune`] is after. By default, the highest worst cosine for the plan's samples.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Goal {
    /// The cosine to reach with the fewest samples, above 0 and below 1.
    pub target: Option<f64>,
    /// Which cosine counts.
    pub aim: Aim,
}

/// The answer of [`tune`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// The budget of samples, if there is one.
    pub budget: Option<u64>,
    /// The advice for each method that reaches the target with some number of samples.
    pub advice: Vec<Advice>,
    /// Why no method reaches the target within the budget.
    pub obstacle: Option<Obstacle>,
    /// Reasons to doubt it.
    pub warnings: Vec<Warning>,
}

/// The advice for one method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Advice {
    /// `constant`, `schedule`, `petrels`, or `given` for the plan's own settings.
    pub method: &'static str,
    /// The algorithm.
    pub algorithm: Algorithm,
    /// Its settings.
    pub settings: Settings,
    /// The length of the run.
    pub samples: u64,
    /// The cosine that counts.
    pub cosine: f64,
    /// All the cosines, largest first.
    pub cosines: Vec<f64>,
    /// Whether they are the means of the trials, and not the limit's.
    pub is_from_trials: bool,
    /// The least share of entries that reaches the target within the budget.
    pub least_alpha: Option<f64>,
    /// Whether the limit alone would ask for larger steps than this n bears.
    pub is_capped: bool,
    /// The runs of the reduced chain, if there were any.
    pub trials: Option<Trials>,
}

/// Why a target is out of reach. It displays with the ways out.
#[derive(Clone, Debug)]
pub struct Obstacle {
    cause: Cause,
    alpha: f64,
    least_alpha: Option<f64>,
}

#[derive(Clone, Debug)]
enum Cause {
    /// `held` is the option that fixed the settings.
    LevelsOff {
        error: subtrack_theory::Error,
        held: Option<&'static str>,
    },
    Budget {
        budget: u64,
        target: f64,
        fewest: u64,
    },
}

/// Finds the best settings for the plan's samples, or the fewest samples for a target. With both
/// it also finds the least share of entries that would do. A `tau` or `mu` in the plan holds the
/// settings for a target.
///
/// # Errors
/// As [`predict`](super::predict()), and if the settings are held without a target. A target that
/// is out of reach is no error, but an [`Obstacle`].
pub fn tune(
    scenario: &Scenario,
    plan: &Plan,
    goal: Goal,
    observer: &dyn Observer,
) -> Result<Tuning> {
    let (watch, algorithm) = (Watch::new(observer), plan.chosen()?);
    let given = plan.given(scenario)?;
    if given.is_some() && goal.target.is_none() {
        return Err(Refusal::NothingToTune.into());
    }
    let tuner = scenario.tuner(plan.delta)?.with_aim(goal.aim);
    let budget = match (plan.samples, goal.target) {
        (None, None) => Some(scenario.fitted_samples()?),
        (given, _) => given,
    };
    let warn = |caveat| watch.warn(Warning::Advice(caveat));
    scenario.caveats(given.as_ref()).into_iter().for_each(warn);

    let search = Search { chain: Chain { scenario, plan, watch: &watch }, tuner, goal, budget };
    let (mut advice, mut obstacle) = (Vec::new(), None);
    for (name, method) in methods(algorithm, given) {
        watch.check_cancelled()?;
        match search.by_limit(&method)? {
            Ok(found) => advice.push(search.confirm(name, &method, found)?),
            Err(found) => obstacle = Some(found),
        }
    }
    if !advice.is_empty() {
        obstacle = search.over_budget(&advice);
    }
    if goal.target.is_none() && advice.iter().all(|one| one.cosine < HOPELESS) {
        warn(Caveat::Hopeless);
    }
    Ok(Tuning { budget, advice, obstacle, warnings: watch.into_warnings() })
}

fn methods(algorithm: Option<Algorithm>, given: Option<Settings>) -> Vec<(&'static str, Method)> {
    if let Some(settings) = given {
        return vec![("given", Method::Fixed(settings))];
    }
    let mut methods = Vec::new();
    if algorithm != Some(Algorithm::Petrels) {
        methods.extend([("constant", Method::ConstantStep), ("schedule", Method::Schedule)]);
    }
    if matches!(algorithm, None | Some(Algorithm::Petrels)) {
        methods.push(("petrels", Method::Petrels));
    }
    methods
}

struct Search<'a> {
    chain: Chain<'a>,
    tuner: Tuner,
    goal: Goal,
    budget: Option<u64>,
}

impl Search<'_> {
    /// One method's advice, or why no number of samples will do.
    fn by_limit(&self, method: &Method) -> Result<Result<theory::Advice, Obstacle>> {
        let Some(target) = self.goal.target else {
            return Ok(Ok(self.tuner.best(method, self.budget.unwrap_or_default())?));
        };
        let error = match self.tuner.fewest_samples(method, target) {
            Err(error @ subtrack_theory::Error::Unreachable { .. }) => error,
            other => return Ok(Ok(other?)),
        };
        let budget = self.budget.unwrap_or(Tuner::MAX_SAMPLES);
        let least_alpha = self.tuner.least_alpha(method, target, budget)?;
        let held = match method {
            Method::Fixed(Settings::Petrels { .. }) => Some("mu"),
            Method::Fixed(_) => Some("tau"),
            _ => None,
        };
        Ok(Err(self.obstacle(Cause::LevelsOff { error, held }, least_alpha)))
    }

    /// Gives the reduced chain its say. Where it has one, its settings and trials stand.
    fn confirm(
        &self,
        name: &'static str,
        method: &Method,
        advice: theory::Advice,
    ) -> Result<Advice> {
        let Self { chain, tuner, goal, budget } = self;
        let (advice, refined) = match goal.target {
            None => {
                let refined = chain.refine(tuner, method, &advice)?;
                (advice, refined)
            }
            Some(target) if chain.scenario.is_random() => {
                let (advice, finite) = chain.extend(tuner, method, advice, target)?;
                let settings = advice.settings().clone();
                (advice, Some((settings, finite)))
            }
            Some(_) => (advice, None),
        };
        let (samples, is_refined) = (advice.samples(), refined.is_some());
        let (settings, trials) = match refined {
            Some((settings, finite)) => (settings, Some(finite)),
            None => (advice.settings().clone(), chain.run_if_wanted(advice.settings(), samples)?),
        };
        let from_trials = trials.as_ref().filter(|_| is_refined || chain.scenario.is_random());
        let cosines = from_trials.map_or(advice.cosines(), |finite| &finite.mean).to_vec();
        let (cosine, is_from_trials) = (goal.aim.of(&cosines), from_trials.is_some());
        if is_from_trials && goal.target.is_some_and(|target| cosine < target) {
            chain.watch.warn(Warning::Advice(Caveat::TrialsBelowTarget { method: name }));
        }
        let least_alpha = match goal.target.zip(*budget) {
            Some((target, budget)) => tuner.least_alpha(method, target, budget)?,
            None => None,
        };
        Ok(Advice {
            method: name,
            algorithm: chain.plan.algorithm_for(&settings),
            settings,
            samples,
            cosine,
            cosines,
            is_from_trials,
            least_alpha,
            is_capped: advice.is_capped(),
            trials,
        })
    }

    /// An obstacle if no method reaches the target within the budget.
    fn over_budget(&self, advice: &[Advice]) -> Option<Obstacle> {
        let fewest = advice.iter().map(|one| one.samples).min()?;
        let (target, budget) =
            self.goal.target.zip(self.budget.filter(|&budget| budget < fewest))?;
        let least_alpha = advice.iter().filter_map(|one| one.least_alpha).reduce(f64::min);
        Some(self.obstacle(Cause::Budget { budget, target, fewest }, least_alpha))
    }

    fn obstacle(&self, cause: Cause, least_alpha: Option<f64>) -> Obstacle {
        Obstacle { cause, alpha: self.chain.scenario.signal.alpha(), least_alpha }
    }
}

impl Obstacle {
    /// The least share of entries with which the target is in reach, if there is one.
    pub fn least_alpha(&self) -> Option<f64> {
        self.least_alpha
    }

    /// The obstacle as a sentence, with options spelled in `terms`.
    pub fn describe(&self, terms: &dyn Terms) -> String {
        let cause = match &self.cause {
            Cause::LevelsOff { error, held: Some(option) } => {
                format!("{error}; drop {} to have it tuned", terms.option(option))
            }
            Cause::LevelsOff { error, .. } => format!("{error}; lower {}", terms.option("target")),
            Cause::Budget { budget, target, fewest } => format!(
                "{budget} samples are too few for a cosine of {target}: raise {} to {fewest}",
                terms.option("samples")
            ),
        };
        let Some(alpha) = self.least_alpha else {
            return format!("{cause} (even {} would not do)", terms.setting("alpha", "1"));
        };
        let change = if alpha > self.alpha { "raise" } else { "lower" };
        format!("{cause}, or {change} {} to {}", terms.option("alpha"), number(alpha))
    }
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.describe(&Library))
    }
}

impl Tuning {
    /// Each advised run in a panel of its own, for the `scenario` that was asked about.
    ///
    /// # Errors
    /// If the equations cannot be solved.
    pub fn figure(&self, scenario: &Scenario) -> Result<Figure> {
        let curves = self.advice.iter().map(|one| Curve {
            title: one.method,
            settings: &one.settings,
            samples: one.samples,
            finite: one.trials.as_ref(),
            steady: &[],
        });
        figure(scenario, &curves.collect::<Vec<_>>())
    }
}
