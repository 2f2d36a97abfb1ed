//! The command `flowsheet`. Each subcommand is a module with its `Args` and their `run`.

mod analyze;
mod components;
mod convert;
mod diagram;
mod failure;
mod optimize;
mod options;
mod simulate;
mod solve;
mod study;
mod terminal;
mod types;

use std::process::ExitCode;

use clap::Parser;

/// Chemical process simulation: solves flowsheet documents with recycles.
#[derive(Parser)]
#[command(
    name = "flowsheet",
    version,
    after_help = "Exit status: 0 solved, 1 did not converge, 2 the input is wrong."
)]
enum Command {
    /// Find the steady state, and print the streams and the units' results
    Solve(solve::Args),
    /// Print the partitions, tears and computing order, without solving
    Analyze(analyze::Args),
    /// Draw the flowsheet as SVG, DOT or Mermaid, without solving
    Diagram(diagram::Args),
    /// Solve over a grid of parameter values
    Study(study::Args),
    /// Find the best values of parameters, as the table `optimize` asks
    Optimize(optimize::Args),
    /// Run in time from the steady state, and print or draw the trends
    Simulate(simulate::Args),
    /// Write a document again as TOML or JSON, with all values in SI
    Convert(convert::Args),
    /// Search the databank of components
    Components(components::Args),
    /// List the unit types and models, or the keys of one type
    #[command(visible_alias = "units")]
    Types(types::Args),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Solve(args) => args.run(),
        Command::Analyze(args) => args.run(),
        Command::Diagram(args) => args.run(),
        Command::Study(args) => args.run(),
        Command::Optimize(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Convert(args) => args.run(),
        Command::Components(args) => args.run(),
        Command::Types(args) => args.run(),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
