//! Steers a stirred tank reactor to its steady state by nonlinear model predictive control: once solving to
//! convergence at every sample, and once with a single real-time iteration.

#[expect(dead_code, reason = "only the tank is used here")]
#[path = "optimal_control/problems/mod.rs"]
mod problems;

use std::error::Error;
use std::time::{Duration, Instant};

use dae_integrate::{Bdf, Options, Stepper};
use dae_optimize::{Controller, Sqp};
use problems::Setup;
use problems::tracking::{cstr, cstr_nmpc};

/// The sampling period in seconds, which is the length of the problem's intervals.
const PERIOD: f64 = 20.0;

fn closed_loop(real_time: bool) -> Result<(), Box<dyn Error>> {
    let mut controller = Controller::new(&cstr_nmpc(Setup::default())?, Sqp::new())?;
    let mut plant = Bdf::new(cstr()?, &Options::new().tolerances(1e-9, 1e-11))?;
    let mut delays = Duration::ZERO;
    println!("time/s        a        b     tank   jacket | dilution     duty");
    for sample in 0..50 {
        if real_time {
            controller.prepare()?;
        }
        let (state, measured) = (plant.state().values(), Instant::now());
        let controls = if real_time {
            controller.feedback(state)?
        } else {
            controller.solve(state)?;
            controller.controls()
        };
        delays += measured.elapsed();
        if sample % 7 == 0 {
            let columns =
                |values: &[f64]| values.iter().map(|value| format!("{value:9.3}")).collect::<String>();
            println!("{:6}{} |{}", plant.state().time(), columns(state), columns(&controls));
        }
        plant.state_mut().parameters_mut().copy_from_slice(&controls);
        plant.advance(f64::from(sample + 1) * PERIOD)?;
        controller.shift();
    }
    println!("mean delay from measurement to control: {:.1?}\n", delays / 50);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("Solved to convergence");
    closed_loop(false)?;
    println!("Real-time iterations");
    closed_loop(true)
}
