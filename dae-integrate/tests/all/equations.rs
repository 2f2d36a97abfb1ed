//! Patterns and derivatives of the front ends.

use approx::assert_relative_eq;
use dae_integrate::{
    Directions, Dual, EquationSet, Model, PlainModel, Point, Refusal, Residuals, Scalar, Scratch, Variables,
};

use crate::problems::Problem;
use crate::{Random, variables};

fn uses(set: &impl EquationSet, row: usize) -> Vec<usize> {
    set.pattern().entries().iter().filter(|entry| entry.0 == row).map(|entry| entry.1).collect()
}

#[test]
fn the_pattern_covers_every_branch() {
    let set = model!(variables(&[], &[1.0, 2.0, 3.0, 4.0, 5.0]), |at, f| {
        let y = at.values;
        if y[0] < 0.0 {
            return Err(Refusal::new("negative"));
        }
        f[0] = y[0].max(y[1]).min(y[2]) + 0.0 * y[4];
        f[1] = if y[0] > 5.0 { if y[1] > 7.0 { y[2] } else { y[3] } } else { y[4] };
        // This needs two comparisons turned at once.
        let upstream = if y[0] > y[1] { y[3] } else { y[0] };
        f[2] = if at.time >= 10.0 { upstream } else { y[2] };
        // This loop would never end if its test were simply forced.
        let mut root = y[3];
        while (root * root - y[1]).abs() > 1e-12 {
            root = 0.5 * (root + y[1] / root);
        }
        f[3] = root;
        f[4] = y[4];
    });
    let expected: [&[usize]; 5] = [&[0, 1, 2, 4], &[2, 3, 4], &[0, 2, 3], &[1, 3], &[4]];
    (0..5).for_each(|row| assert_eq!(uses(&set, row), expected[row]));
}

/// Uses `y[1]` only when a long, particular series of comparisons comes out right.
struct Lock(Vec<(usize, usize)>);

impl Residuals for Lock {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let open = (0..60).all(|k| (at.values[0] > f64::from(k)) == (k < 30));
        f.copy_from_slice(&[at.values[0] * if open { at.values[1] } else { 1.0.into() }, at.values[1]]);
        Ok(())
    }

    fn extra_entries(&self) -> Vec<(usize, usize)> {
        self.0.clone()
    }
}

#[test]
fn a_path_that_tracing_missed_is_an_error_and_can_be_declared() {
    let at = Point { time: 0.0, values: &[29.5, 2.0], rates: &[0.0; 2], parameters: &[] };
    let [missed, declared] = [vec![], vec![(0, 1)]].map(|extra| {
        let set = Model::new(variables(&[], &[0.0, 0.0]), Lock(extra)).unwrap();
        let mut values = vec![0.0; set.pattern().entries().len()];
        set.jacobian(at, &mut Scratch::default(), &mut values).map(|()| values)
    });
    assert!(missed.unwrap_err().to_string().contains("equation 0 uses `z1`"));
    assert_eq!(declared.unwrap(), [2.0, 29.5, 1.0]);
}

#[test]
fn mistakes_in_a_model_are_named() {
    struct Careless(usize);
    impl Residuals for Careless {
        fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
            f[..self.0].copy_from_slice(&at.rates[..self.0]);
            Ok(())
        }
    }
    let message =
        |written| Model::new(variables(&[0.0], &[0.0]), Careless(written)).err().unwrap().to_string();
    assert!(message(1).starts_with("equation 1"));
    assert!(message(2).starts_with("`z0`"));
    assert!(PlainModel::sparse(Variables::new(), [(0, 0)], |_, _| Ok(())).is_err());
}

#[test]
fn every_function_has_the_right_slope() {
    fn all<S: Scalar>(x: S) -> Vec<S> {
        let mut y = 2.0 - x;
        y *= x;
        y /= 3.0 / x - 1.0;
        let powers = [x.sqrt(), x.cbrt(), x.powi(-3), x.powf(1.7), x.recip(), x.exp(), x.ln(), x.log10()];
        let others = [x.sin(), x.cos(), x.tan(), x.atan(), x.tanh(), (-x).abs(), x.max(0.1), x.min(x * x), y];
        [&powers[..], &others, &[x.asin(), x.acos(), x.sinh(), x.cosh()]].concat()
    }
    for ((dual, ahead), behind) in all(Dual::new(0.7, [1.0])).iter().zip(all(0.700001)).zip(all(0.699999)) {
        assert_relative_eq!(dual.value, 0.5 * (ahead + behind), max_relative = 1e-9);
        assert_relative_eq!(dual.derivatives[0], (ahead - behind) / 2e-6, max_relative = 1e-8);
    }
    assert_eq!(Dual::new(-1.0, [1.0]).max(0.0).sqrt().derivatives, [0.0]);
}

#[test]
fn exact_derivatives_and_differences_agree() {
    let mut random = Random(3);
    for name in ["transistor", "column9"] {
        let exact = Problem::named(name).unwrap().set;
        let (variables, entries) = (exact.variables(), exact.pattern().entries());
        let plain = PlainModel::sparse(variables.clone(), entries.to_vec(), |at, f| {
            exact.residuals(at, &mut Scratch::default(), f)
        })
        .unwrap();
        let size = variables.len();
        let at = Point {
            time: 0.01,
            values: variables.values(),
            rates: &vec![0.1; size],
            parameters: variables.parameters(),
        };
        for count in [1, 3, 11] {
            let [time, values, rates, parameters] = [1, size, size, at.parameters.len()]
                .map(|rows| (0..rows * count).map(|_| random.signed()).collect::<Vec<_>>());
            let directions =
                Directions { count, time: &time, values: &values, rates: &rates, parameters: &parameters };
            let [first, second] = [&*exact, &plain].map(|set: &dyn EquationSet| {
                let mut derivatives = vec![0.0; size * count];
                set.directional_derivatives(at, directions, &mut Scratch::default(), &mut derivatives)
                    .unwrap();
                derivatives
            });
            for (first, second) in first.chunks(count).zip(second.chunks(count)) {
                let scale = first.iter().fold(0.0, |largest, slope| slope.abs().max(largest));
                assert_relative_eq!(first, second, epsilon = 1e-3 * scale);
            }
        }
    }
}
