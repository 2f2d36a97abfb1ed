//! NLPs stated as closures on dual numbers.

use dae_integrate::Dual;
use dae_optimize::{Constraint, Nlp, Refusal, Variable};

pub(crate) type Number = Dual<16>;
/// The objective, and then the constraints.
pub(crate) type Functions = fn(&[Number]) -> Vec<Number>;

pub(crate) const INFINITY: f64 = f64::INFINITY;
pub(crate) const FREE: (f64, f64) = (-INFINITY, INFINITY);
pub(crate) const POSITIVE: (f64, f64) = (0.0, INFINITY);
pub(crate) const ZERO: (f64, f64) = (0.0, 0.0);

/// An NLP that checks the solver's promises on how it is called.
#[derive(Clone)]
pub(crate) struct Stated {
    pub(crate) guess: Vec<f64>,
    /// The last bounds given hold for the remaining variables too, and likewise the last limits.
    bounds: Vec<(f64, f64)>,
    limits: Vec<(f64, f64)>,
    functions: Functions,
    /// The solver sees the variables and the functions multiplied by these.
    pub(crate) units: fn(usize) -> f64,
    last: Vec<f64>,
}

fn repeat_last(items: &[(f64, f64)], count: usize) -> Vec<(f64, f64)> {
    (0..count).map(|k| items[k.min(items.len() - 1)]).collect()
}

impl Stated {
    pub(crate) fn new(
        guess: &[f64],
        bounds: &[(f64, f64)],
        limits: &[(f64, f64)],
        functions: Functions,
    ) -> Self {
        let count = functions(&guess.iter().map(|&x| x.into()).collect::<Vec<_>>()).len() - 1;
        let (bounds, limits) = (repeat_last(bounds, guess.len()), repeat_last(limits, count));
        Self { guess: guess.to_vec(), bounds, limits, functions, units: |_| 1.0, last: Vec::new() }
    }

    pub(crate) fn function_unit(&self, function: usize) -> f64 {
        (self.units)(self.guess.len() + function)
    }

    fn at(&self, x: &[f64]) -> Vec<Number> {
        let seeded = (0..x.len())
            .map(|k| Number::new(x[k], std::array::from_fn(|lane| f64::from(lane == k))) / (self.units)(k));
        let values = (self.functions)(&seeded.collect::<Vec<_>>());
        values.iter().enumerate().map(|(k, &value)| value * self.function_unit(k)).collect()
    }
}

impl Nlp for Stated {
    fn variables(&self) -> Vec<Variable> {
        let variables =
            self.guess.iter().zip(&self.bounds).enumerate().map(|(k, (guess, (lower, upper)))| {
                let unit = (self.units)(k);
                let variable = Variable::new(format!("x{k}"), guess * unit, lower * unit..=upper * unit);
                // A guess of zero says nothing about the size.
                if *guess == 0.0 && unit != 1.0 { variable.nominal(unit) } else { variable }
            });
        variables.collect()
    }

    fn constraints(&self) -> Vec<Constraint> {
        let constraints = self.limits.iter().enumerate().map(|(k, (lower, upper))| {
            let unit = self.function_unit(k + 1);
            Constraint::new(format!("c{k}"), lower * unit..=upper * unit)
        });
        constraints.collect()
    }

    fn evaluate(&mut self, x: &[f64], constraints: &mut [f64]) -> Result<f64, Refusal> {
        for (k, (x, (lower, upper))) in x.iter().zip(&self.bounds).enumerate() {
            assert!(
                (lower * (self.units)(k)..=upper * (self.units)(k)).contains(x),
                "x{k} = {x} is out of bounds"
            );
        }
        self.last = x.to_vec();
        let values = self.at(x);
        constraints.iter_mut().zip(&values[1..]).for_each(|(constraint, number)| *constraint = number.value);
        Ok(values[0].value)
    }

    fn differentiate(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Refusal> {
        assert_eq!(x, self.last);
        for (row, number) in [gradient].into_iter().chain(jacobian.chunks_mut(x.len())).zip(self.at(x)) {
            row.copy_from_slice(&number.derivatives[..x.len()]);
        }
        Ok(())
    }
}

/// Numbers between -1 and 1 from a seed.
pub(crate) fn random(mut seed: u64) -> impl FnMut() -> f64 {
    move || {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }
}

/// An ODE model: `ode!(t; x = 1.0, v = 0.0; force = 0.0 => [v, force])`.
macro_rules! ode {
    ($time:tt; $($state:ident = $start:expr),+; $($parameter:ident = $default:expr),* => $rates:expr) => {{
        struct Rates;
        impl dae_integrate::Residuals for Rates {
            #[allow(unused_variables)]
            fn residuals<S: dae_integrate::Scalar>(&self, at: dae_integrate::Point<S>, f: &mut [S]) -> Result<(), dae_optimize::Refusal> {
                let (&[$($state),+], &[$($parameter),*]) = (at.values, at.parameters) else { unreachable!() };
                let $time = at.time;
                $rates.into_iter().enumerate().for_each(|(k, rate)| f[k] = at.rates[k] - rate);
                Ok(())
            }
        }
        let mut variables = dae_integrate::Variables::new();
        $(variables.differential(stringify!($state), $start);)+
        $(variables.parameter(stringify!($parameter), $default);)*
        dae_integrate::Model::new(variables, Rates).unwrap()
    }};
}
pub(crate) use ode;

#[track_caller]
pub(crate) fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}
