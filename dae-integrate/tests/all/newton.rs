use approx::assert_relative_eq;
use dae_integrate::{Error, LinearSolver, Newton, NonlinearSystem, Pattern, Refusal, Stall};

/// One equation, as its value and slope, above a lower bound.
struct Single(fn(f64) -> (f64, f64), f64);

impl NonlinearSystem for Single {
    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Refusal> {
        assert!(x[0] >= self.1);
        residuals[0] = self.0(x[0]).0;
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<(), Refusal> {
        values[0] = self.0(x[0]).1;
        Ok(())
    }

    fn bounds(&self, _: usize) -> (f64, f64) {
        (self.1, f64::INFINITY)
    }

    fn variable_name(&self, _: usize) -> String {
        "flow".into()
    }
}

fn root(function: fn(f64) -> (f64, f64), lower: f64, guess: f64) -> Result<f64, Error> {
    let mut x = [guess];
    Newton::new(&Pattern::dense(1, 1))?.solve(&mut Single(function, lower), &mut x).map(|_| x[0])
}

const FREE: f64 = f64::NEG_INFINITY;

#[test]
fn converges_where_the_plain_method_fails() {
    let cases = [
        (root(|x| (x.atan(), 1.0 / (1.0 + x * x)), FREE, 1000.0), 0.0),
        (root(|x| (x.ln(), 1.0 / x), FREE, 100.0), 1.0),
        (root(|x| (x.exp() - 1.0, x.exp()), FREE, -30.0), 0.0),
        (root(|x| (x * x - 4.0, 2.0 * x), 0.0, 0.0), 2.0),
        (root(|x| (x.sqrt() - 1.0, 0.5 / x.sqrt()), 0.0, 1e-30), 1.0),
        (root(|x| (x / (1.0 + x), (1.0 + x).powi(-2)), 0.0, 5.0), 0.0),
    ];
    for (found, expected) in cases {
        assert_relative_eq!(found.unwrap(), expected, epsilon = 1e-9);
    }
}

#[test]
fn failures_say_why() {
    let blocked = root(|x| (x + 1.0, 1.0), 0.0, 3.0).unwrap_err();
    assert!(matches!(blocked, Error::NotConverged { reason: Stall::AtBound { .. }, .. }), "{blocked}");
    assert!(blocked.to_string().contains("flow"));
    assert!(matches!(root(|x| (x * x + 1.0, 2.0 * x), FREE, 3.0), Err(Error::NotConverged { .. })));
    assert!(
        matches!(root(|_| (1.0, 0.0), FREE, 3.0), Err(Error::Singular { variable, .. }) if variable == "flow")
    );
    assert!(matches!(root(|_| (f64::NAN, 1.0), FREE, 3.0), Err(Error::Refused(_))));
    assert!(matches!(root(|x| (x, 1.0), FREE, f64::NAN), Err(Error::Invalid { .. })));
}

/// `x[k]³ + x[k] - x[k + 1] = load` around a ring, with rows of very different sizes; every `x` is `∛load`.
struct Ring {
    load: f64,
}

fn row_size(row: usize) -> f64 {
    10_f64.powi(row as i32 % 17 - 8)
}

impl NonlinearSystem for Ring {
    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Refusal> {
        for k in 0..x.len() {
            residuals[k] = row_size(k) * (x[k].powi(3) + x[k] - x[(k + 1) % x.len()] - self.load);
        }
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<(), Refusal> {
        for (k, pair) in values.chunks_mut(2).enumerate() {
            pair.copy_from_slice(&[row_size(k) * (3.0 * x[k] * x[k] + 1.0), -row_size(k)]);
        }
        Ok(())
    }
}

#[test]
fn a_large_solution_and_its_sensitivity_match_the_closed_form() {
    let size = 5000;
    let pattern = Pattern::new(size, size, (0..size).flat_map(|k| [(k, k), (k, (k + 1) % size)])).unwrap();
    for reuse in [false, true] {
        let mut newton = Newton::new(&pattern).unwrap().reuse_jacobian(reuse);
        let mut ring = Ring { load: 8.0 };
        let mut x: Vec<_> = (0..size).map(|k| 1.0 + (k % 5) as f64).collect();
        let work = newton.solve(&mut ring, &mut x).unwrap();
        assert_eq!(work.jacobians < work.iterations, reuse);
        let mut slopes: Vec<_> = (0..size).map(row_size).collect();
        newton.linearize(&mut ring, &x).unwrap().solve(&mut slopes).unwrap();
        for k in 0..size {
            assert_relative_eq!(x[k], 2.0, epsilon = 1e-9);
            assert_relative_eq!(slopes[k], 1.0 / 12.0, epsilon = 1e-9);
        }
    }
}
