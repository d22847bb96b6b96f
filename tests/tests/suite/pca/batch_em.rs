//! The yardstick: textbook batch EM for probabilistic PCA, sharing no code with the estimator.

use subtrack_algorithms::Mat;

use super::Table;

/// Replaces a positive definite matrix by its inverse.
fn invert(matrix: &mut [f64], size: usize) {
    for k in 0..size {
        let pivot = std::mem::replace(&mut matrix[k * size + k], 1.0);
        (0..size).for_each(|b| matrix[k * size + b] /= pivot);
        for a in (0..size).filter(|&a| a != k) {
            let factor = std::mem::take(&mut matrix[a * size + k]);
            (0..size).for_each(|b| matrix[a * size + b] -= factor * matrix[k * size + b]);
        }
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The loadings, and the table as they rebuild it, after `rounds` rounds from `start`.
pub fn batch_em(
    table: &Table,
    start: &Mat<f64>,
    mut noise: f64,
    rounds: usize,
) -> (Mat<f64>, Table) {
    let ((n, d), e) = (start.shape(), start.ncols() + 1);
    let seen =
        |row: &Vec<f64>| row.iter().copied().enumerate().filter(|(_, y)| !y.is_nan()).collect();
    let rows: Vec<Vec<(usize, f64)>> = table.iter().map(seen).collect();
    // Each column's loadings, then its mean.
    let mut columns: Table =
        (0..n).map(|i| start.row(i).iter().copied().chain([0.0]).collect()).collect();
    let mut scores = Table::new();
    for _ in 0..rounds {
        let (mut moments, mut cross) = (vec![vec![0.0; e * e]; n], vec![vec![0.0; e]; n]);
        let (mut squares, mut count) = (0.0, 0.0);
        scores.clear();
        for row in &rows {
            let (mut inverse, mut right) = (vec![0.0; d * d], vec![0.0; d]);
            for &(i, y) in row {
                let x = &columns[i];
                for a in 0..d {
                    right[a] += x[a] * (y - x[d]);
                    (0..d).for_each(|b| inverse[a * d + b] += x[a] * x[b]);
                }
            }
            (0..d).for_each(|a| inverse[a * d + a] += noise);
            invert(&mut inverse, d);
            let z: Vec<f64> =
                inverse.chunks(d).map(|line| dot(line, &right)).chain([1.0]).collect();
            let spread = |a, b| if a < d && b < d { noise * inverse[a * d + b] } else { 0.0 };
            let second: Vec<f64> =
                (0..e * e).map(|k| z[k / e] * z[k % e] + spread(k / e, k % e)).collect();
            for &(i, y) in row {
                moments[i].iter_mut().zip(&second).for_each(|(sum, term)| *sum += term);
                cross[i].iter_mut().zip(&z).for_each(|(sum, z)| *sum += y * z);
                (squares, count) = (squares + y * y, count + 1.0);
            }
            scores.push(z);
        }
        for ((column, moments), cross) in columns.iter_mut().zip(&mut moments).zip(&cross) {
            invert(moments, e);
            *column = moments.chunks(e).map(|line| dot(line, cross)).collect();
            squares -= dot(column, cross);
        }
        noise = squares / count;
    }
    let rebuilt =
        scores.iter().map(|z| columns.iter().map(|column| dot(column, z)).collect()).collect();
    (Mat::from_fn(n, d, |i, a| columns[i][a]), rebuilt)
}
