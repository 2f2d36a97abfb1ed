//! What it costs to hide a model behind `dyn`, and to put it in another process. This repeats Table 4 of Leineweber,
//! Schäfer, Bock and Schlöder, *An efficient multiple shooting based reduced SQP strategy for large-scale dynamic
//! process optimization*, part 2, 2003.

#[expect(dead_code, reason = "only one problem is timed")]
#[path = "../../dae-optimize/examples/optimal_control/problems/mod.rs"]
mod problems;

use std::hint::black_box;
use std::sync::Arc;

use dae_integrate::{EquationSet, Point, Scratch};
use dae_optimize::Sqp;
use flowsheet::external::{ExternalEquations, Program, serve_equations};
use flowsheet_benches::{Bench, Target, in_turns, pool};
use problems::distillation::columns;
use problems::{Setup, Wrap};

/// The residuals are the model's cheapest call, so no other and no whole solve can lose more to `dyn`.
fn evaluate(set: &(impl EquationSet + ?Sized)) {
    let (values, parameters) = (set.variables().values(), set.variables().parameters());
    let (mut scratch, mut residuals) = (Scratch::default(), values.to_vec());
    for _ in 0..1000 {
        let at = Point { time: 0.0, values, rates: values, parameters };
        set.residuals(black_box(at), &mut scratch, black_box(&mut residuals)).unwrap();
    }
}

fn optimize(wrap: Option<Wrap>) {
    let optima: serde_json::Value =
        serde_json::from_str(include_str!("../../dae-optimize/tests/data/optima.json")).unwrap();
    let problem = Setup { wrap, ..Setup::default() }.problem("batch10").unwrap().unwrap();
    let objective = Sqp::new().solve(&problem).unwrap().objective();
    assert!((objective / optima["batch10"]["objective"].as_f64().unwrap() - 1.0).abs() <= 1e-5);
}

fn main() {
    let model = columns(1).unwrap();
    if std::env::args().any(|word| word == "--serve") {
        return serve_equations(model).unwrap();
    }
    let hidden: &dyn EquationSet = black_box(&model);
    let [known, hidden] = in_turns(101, [&mut || evaluate(&model), &mut || evaluate(hidden)]);
    let [local, layered, served] = pool(1).install(|| {
        // The integrators always hold a model behind `dyn`, so for a whole solve one more layer is timed.
        let layered = |model| Arc::new(model) as Arc<dyn EquationSet>;
        let served = &mut || {
            let program = Program::new(std::env::current_exe().unwrap()).arg("--serve");
            let served = Arc::new(ExternalEquations::start(program).unwrap());
            optimize(Some(&|_| served.clone()));
        };
        in_turns(15, [&mut || optimize(None), &mut || optimize(Some(&layered)), served])
    });
    let mut bench = Bench::new("Models behind dyn and in another process");
    for (case, ours, other, most) in [
        ("batch10, 1,000 residuals: behind dyn, against statically known", hidden, known, 1.1),
        ("batch10 optimized: behind one more dyn, against as it is", layered, local, 1.1),
        ("batch10 optimized: in another process, with its start, against local", served, local, 2.3),
    ] {
        bench.cost(case, ours, other, Target::AtMost(most));
    }
    bench.finish();
}
