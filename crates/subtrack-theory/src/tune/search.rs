//! Minimising in one or two variables, without derivatives.

use crate::Error;

/// The lowest point found in the box `bounds`: a grid of `ticks` per side, then Nelder–Mead.
///
/// The grid matters because the costs here are flat wherever a direction is lost.
pub(super) fn minimise<const N: usize>(
    bounds: [(f64, f64); N],
    ticks: [usize; N],
    cost: impl Fn([f64; N]) -> Result<f64, Error>,
) -> Result<[f64; N], Error> {
    let clamp = |x: [f64; N]| std::array::from_fn(|i| x[i].clamp(bounds[i].0, bounds[i].1));
    // Charging for the way outside keeps the simplex from collapsing onto a wall.
    let visit = |x: [f64; N]| {
        let inside: [f64; N] = clamp(x);
        Ok::<_, Error>((x, cost(inside)? + distance(x, inside)))
    };
    let spacing: [f64; N] =
        std::array::from_fn(|i| (bounds[i].1 - bounds[i].0) / (ticks[i] - 1) as f64);

    let mut best = (bounds.map(|(low, _)| low), f64::INFINITY);
    for cell in 0..ticks.iter().product() {
        let tick = |i: usize| cell / ticks[..i].iter().product::<usize>() % ticks[i];
        let here = visit(std::array::from_fn(|i| bounds[i].0 + spacing[i] * tick(i) as f64))?;
        if here.1 < best.1 {
            best = here;
        }
    }

    let mut simplex = vec![best];
    for i in 0..N {
        let mut corner = best.0;
        corner[i] += 0.5 * spacing[i].copysign(bounds[i].0 + bounds[i].1 - 2.0 * corner[i]);
        simplex.push(visit(corner)?);
    }
    for _ in 0..40 * N {
        simplex.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (best, worst) = (simplex[0], simplex[N]);
        if simplex.iter().all(|corner| distance(corner.0, best.0) < 2e-3) {
            break;
        }
        let centre = std::array::from_fn(|i| {
            simplex[..N].iter().map(|corner| corner.0[i]).sum::<f64>() / N as f64
        });
        let reflected = visit(blend(centre, worst.0, -1.0))?;
        if reflected.1 < best.1 {
            let expanded = visit(blend(centre, worst.0, -2.0))?;
            simplex[N] = if expanded.1 < reflected.1 { expanded } else { reflected };
        } else if reflected.1 < simplex[N - 1].1 {
            simplex[N] = reflected;
        } else {
            simplex[N] = visit(blend(centre, worst.0, 0.5))?;
            if simplex[N].1 >= worst.1 {
                simplex[N] = worst;
                for corner in &mut simplex[1..] {
                    *corner = visit(blend(best.0, corner.0, 0.5))?;
                }
            }
        }
    }
    simplex.sort_by(|a, b| a.1.total_cmp(&b.1));
    Ok(clamp(simplex[0].0))
}

fn blend<const N: usize>(from: [f64; N], to: [f64; N], share: f64) -> [f64; N] {
    std::array::from_fn(|i| from[i] + share * (to[i] - from[i]))
}

fn distance<const N: usize>(a: [f64; N], b: [f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}

/// `value` to three significant digits, as a person would type it.
pub(super) fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_minimum_on_a_ridge_and_on_a_wall() {
        let ridge = |[x, y]: [f64; 2]| Ok((x - y).abs() + 0.3 * (x + y - 2.6).powi(2));
        let [x, y] = minimise([(-4.0, 4.0); 2], [4, 4], ridge).unwrap();
        assert!((x - 1.3).abs() < 0.05 && (y - 1.3).abs() < 0.05, "{x} {y}");
        assert_eq!(minimise([(0.0, 2.0)], [5], |[x]| Ok(-x)).unwrap(), [2.0]);
    }
}
