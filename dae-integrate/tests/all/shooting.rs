//! Multiple shooting.

use std::sync::Arc;

use dae_integrate::shooting::{
    Executor, Input, Integrand, Interval, Linearization, Shooting, Shot, Stage, Task,
};
use dae_integrate::{
    EquationSet, Error, Method, Model, Options, Point, Refusal, Residuals, Scalar, Scratch, Variables,
};
use parking_lot::Mutex;

/// Two differential and two algebraic variables, with a rate that enters nonlinearly and a forcing in time.
struct Forced;

impl Residuals for Forced {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let (&[x, z, y, w], &[gain, input]) = (at.values, at.parameters) else { unreachable!() };
        f[0] = z + 0.1 * z.powi(3) - x * input - w;
        f[1] = at.rates[0] + 0.1 * at.rates[0].powi(3) + gain * z - at.time.sin();
        f[2] = w.exp() - 1.0 - y * y - input * at.time;
        f[3] = (1.0 + x * x) * at.rates[2] - x + w * input;
        if x > 50.0 { Err(Refusal::new("x is too large")) } else { Ok(()) }
    }
}

fn model() -> Model<Forced> {
    let mut variables = Variables::new();
    variables.differential("x", 1.0);
    variables.algebraic("z", 1.0);
    variables.differential("y", 0.5);
    variables.algebraic("w", 0.4);
    variables.parameter("gain", 0.7);
    variables.parameter("input", 0.3);
    Model::new(variables, Forced).unwrap()
}

/// The square of `z - extra * input * time`.
struct Cost;

impl Integrand for Cost {
    fn inputs(&self) -> &[Input] {
        &[Input::Variable(1), Input::Parameter(2), Input::Parameter(1), Input::Time]
    }

    fn evaluate(&self, x: &[f64], scratch: &mut Scratch, gradient: &mut [f64]) -> f64 {
        let (root, mut slopes) = (x[0] - x[1] * x[2] * x[3], Vec::new());
        self.roots(x, scratch, &mut slopes);
        gradient.iter_mut().zip(slopes).for_each(|(entry, slope)| *entry = 2.0 * root * slope);
        root * root
    }

    fn roots(&self, x: &[f64], _: &mut Scratch, gradients: &mut Vec<f64>) {
        gradients.extend([1.0, -x[2] * x[3], -x[1] * x[3], -x[1] * x[2]]);
    }
}

fn shooting(method: Method, linearization: Linearization, tolerance: f64) -> Shooting<'static> {
    let stage =
        Stage::new(model()).integrator(method).options(Options::new().tolerances(tolerance, tolerance));
    let stage =
        stage.extra_parameters(1).vary(0).vary(1).vary(2).ramp(1).vary_times(true, true).integral(Cost);
    Shooting::new([stage.linearization(linearization)]).unwrap()
}

fn interval() -> Interval {
    let mut interval = Interval::new(0, 0.4, 0.8, model().variables());
    interval.parameters.push(1.5);
    interval.ramp_ends.push(0.9);
    interval
}

fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

fn column(block: &[f64], shot: &Shot, direction: usize) -> Vec<f64> {
    block.iter().skip(direction).step_by(shot.directions()).copied().collect()
}

#[test]
fn derivatives_match_differences() {
    let mut exact = shooting(Method::Extrapolation, Linearization::Directional, 1e-12);
    for (method, tolerance, error) in
        [(Method::Bdf, 1e-9, 2e-6), (Method::Extrapolation, 1e-9, 2e-6), (Method::Euler, 1e-6, 1e-2)]
    {
        for linearization in [Linearization::Directional, Linearization::Complete] {
            let shot = shooting(method, linearization, tolerance).linearize(&[interval()]).unwrap().remove(0);
            assert_eq!(shot.directions(), 2 + 3 + 1 + 2 + 1);
            assert!(
                shot.residuals().iter().all(|residual| residual.abs() > 0.05),
                "the node is to be inconsistent"
            );
            for direction in 0..shot.directions() {
                let [ahead, behind] = [1e-4, -1e-4].map(|step| {
                    let mut moved = interval();
                    let changes = column(shot.start_sensitivities(), &shot, direction);
                    moved.values.iter_mut().zip(changes).for_each(|(value, change)| *value += step * change);
                    match direction {
                        2..=4 => moved.parameters[direction - 2] += step,
                        5 => moved.ramp_ends[0] += step,
                        6 => moved.start_time += step,
                        7 => moved.length += step,
                        _ => {}
                    }
                    exact.integrate(&[moved]).unwrap().remove(0)
                });
                let slopes = |part: fn(&Shot) -> &[f64]| -> Vec<f64> {
                    part(&ahead).iter().zip(part(&behind)).map(|(a, b)| (a - b) / 2e-4).collect()
                };
                assert_near(&column(shot.end_sensitivities(), &shot, direction), &slopes(Shot::end), error);
                let closing = if direction == 8 { -1.0 } else { 0.0 };
                assert_near(
                    &slopes(Shot::residuals),
                    &shot.residuals().iter().map(|r| closing * r).collect::<Vec<_>>(),
                    1e-7,
                );
            }
        }
    }
}

#[test]
fn corrections_lead_to_the_consistent_trajectory() {
    let consistent =
        shooting(Method::Bdf, Linearization::Consistent, 1e-10).linearize(&[interval()]).unwrap().remove(0);
    let (mut relaxed, mut node) = (shooting(Method::Bdf, Linearization::Directional, 1e-10), interval());
    let mut shot = relaxed.integrate(&[node.clone()]).unwrap().remove(0);
    assert_eq!(shot.start(), node.values);
    // The relaxation has faded by the end.
    let &[_, _, y, w, _] = shot.end() else { panic!() };
    assert_near(&[w.exp()], &[1.0 + y * y + 0.9 * 1.2], 1e-8);
    for _ in 0..4 {
        node.values.iter_mut().zip(shot.correction()).for_each(|(value, change)| *value += change);
        shot = relaxed.linearize(&[node.clone()]).unwrap().remove(0);
    }
    assert_near(shot.start(), consistent.start(), 1e-9);
    assert_near(shot.end_sensitivities(), consistent.end_sensitivities(), 1e-7);
    let mut strict = interval();
    strict.max_correction = 0.01;
    assert_eq!(relaxed.linearize(&[strict]).unwrap()[0].end(), consistent.end());

    // The root's slope by the extra parameter is -input * time, whose square integrates to this.
    let antiderivative = |t: f64| 0.75_f64.powi(2) * t.powi(5) / 5.0;
    assert_near(
        &[shot.gauss_newton()[4 * 9 + 4]],
        &[2.0 * (antiderivative(1.2) - antiderivative(0.4))],
        1e-3,
    );
}

fn chain() -> Vec<Interval> {
    let link = |k: usize| {
        let mut link = interval();
        (link.start_time, link.length) = (0.4 + [0.0, 0.01, 5.0][k], [0.01, 4.99, 0.3][k]);
        link
    };
    (0..3).map(link).collect()
}

#[test]
fn the_start_integration_gives_continuous_nodes_and_sizes() {
    let (mut shooting, mut intervals) = (shooting(Method::Bdf, Linearization::Directional, 1e-9), chain());
    let end = shooting.start(&mut intervals, |_, _| {}).unwrap();
    let nodes: Vec<_> = intervals.iter().map(|interval| &interval.values).chain([&end]).collect();
    for (shot, next) in shooting.integrate(&intervals).unwrap().iter().zip(&nodes[1..]) {
        assert_near(&[shot.end()[0], shot.end()[2]], &[next[0], next[2]], 1e-6);
        assert_near(shot.residuals(), &[0.0; 2], 1e-9);
    }
    assert_eq!(shooting.sizes(0)[0], nodes.iter().map(|node| node[0].abs()).fold(0.0, f64::max));
    let samples = shooting.sample(&intervals[1], 4).unwrap();
    assert_near(&[samples[4].time(), samples[4].values()[0]], &[5.4, nodes[2][0]], 1e-6);
}

/// Keeps the inputs it is given, and says that interval `k` took `[1, 3, 2][k]` seconds.
#[derive(Debug, Default)]
struct Recorder(Mutex<Vec<Vec<f64>>>);

impl Executor for Recorder {
    fn run(&self, inputs: &[Vec<f64>], task: &Task<'_>) -> Vec<Result<Vec<f64>, Refusal>> {
        let mut seen = self.0.lock();
        seen.extend_from_slice(inputs);
        let timed = |input: &Vec<f64>| {
            let mut output = task(input)?;
            output[0] = [1.0, 3.0, 2.0][seen.iter().position(|known| known == input).unwrap()];
            Ok(output)
        };
        inputs.iter().map(timed).collect()
    }
}

#[test]
fn the_longest_go_first_and_the_order_changes_nothing() {
    let recorder = Arc::new(Recorder::default());
    let mut shooting = shooting(Method::Bdf, Linearization::Directional, 1e-7).executor(recorder.clone());
    let [first, second] = [(); 2].map(|()| shooting.linearize(&chain()).unwrap());
    let seen = recorder.0.lock();
    assert_eq!(seen[3..], [1, 2, 0].map(|k| seen[k].clone()));
    assert!(
        first
            .iter()
            .zip(&second)
            .all(|(a, b)| a.end() == b.end() && a.end_sensitivities() == b.end_sensitivities())
    );
}

#[test]
fn failures_and_misuse_are_errors() {
    let mut shooting = shooting(Method::Bdf, Linearization::Directional, 1e-7);
    let mut fails = |change: fn(&mut Interval)| {
        let mut intervals = chain();
        change(&mut intervals[2]);
        shooting.linearize(&intervals).unwrap_err()
    };
    let refused = fails(|interval| interval.values[0] = 60.0);
    assert!(
        matches!(refused, Error::Refused(_)) && refused.to_string().contains("past time 5.4: "),
        "{refused}"
    );
    let changes: [fn(&mut Interval); 4] =
        [|i| i.stage = 1, |i| i.length = 0.0, |i| i.ramp_ends.clear(), |i| i.values[1] = f64::NAN];
    assert!(changes.into_iter().all(|change| matches!(fails(change), Error::Invalid { .. })));
    assert!(Shooting::new([Stage::new(model()).vary(2)]).is_err());
}
