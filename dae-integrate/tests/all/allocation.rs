//! Once warm, the solvers allocate nothing.

use allocation_counter::measure;
use dae_integrate::State;

use crate::METHODS;
use crate::problems::Problem;

#[test]
fn steps_and_restarts_allocate_nothing() {
    for (name, directions) in [("hires", 0), ("akzo", 5), ("column9", 0), ("column9", 2)] {
        let problem = Problem::named(name).unwrap();
        let mut start = State::new(problem.set.variables());
        start.set_directions(directions);
        start.parameter_directions_mut().iter_mut().take(directions).for_each(|change| *change = 1.0);
        for method in METHODS {
            let mut stepper = method.stepper(&problem.set, &problem.options(1e-3).parallel(false)).unwrap();
            let mut between = start.clone();
            let [_, warm] = [(); 2].map(|()| {
                measure(|| {
                    stepper.state_mut().clone_from(&start);
                    problem
                        .run(&mut *stepper, |stepper| {
                            stepper.interpolate(stepper.state().time(), &mut between)
                        })
                        .unwrap();
                })
            });
            assert_eq!(warm.count_total, 0, "{name} by {method}");
        }
    }
}
