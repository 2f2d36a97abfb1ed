//! Failures on real ranks. `.ci/check-mpi` runs this under `mpirun`; alone, it is a cluster of one.

use std::sync::Arc;
use std::time::Duration;

use dae_integrate::cluster::{Cluster, Error};
use dae_integrate::shooting::{Executor, Interval, Shooting, Stage};
use dae_integrate::{PlainModel, Refusal, Variables};

fn main() {
    let cluster = Cluster::join().unwrap();
    assert!(matches!(Cluster::join(), Err(Error::Unavailable(_))));
    long_results_reach_every_rank(&cluster);
    a_model_that_fails_on_the_last_rank_fails_everywhere(&cluster);
    a_panic_on_the_last_rank_is_an_error_everywhere(&cluster);
    let last = cluster.ranks() - 1;
    if cluster.rank() != last {
        assert!(matches!(cluster.agree(Ok(())), Err(Error::Left { rank, .. }) if rank == last));
    }
    if cluster.rank() == 0 {
        println!("{} ranks passed", cluster.ranks());
    }
}

/// Holds the other ranks up, so that the last one gets a task.
fn is_last(cluster: &Cluster) -> bool {
    let is_last = cluster.rank() + 1 == cluster.ranks();
    if !is_last {
        std::thread::sleep(Duration::from_millis(1));
    }
    is_last
}

fn long_results_reach_every_rank(cluster: &Cluster) {
    let long = |seed: f64| Vec::from_iter((0..100_000).map(|k| seed / f64::from(k)));
    let inputs = Vec::from_iter((1..=24).map(|seed| vec![f64::from(seed)]));
    let outcomes = cluster.run(&inputs, &|input| Ok(long(input[0])));
    assert_eq!(outcomes.len(), inputs.len());
    assert!(outcomes.into_iter().zip(&inputs).all(|(outcome, input)| outcome.unwrap() == long(input[0])));
}

fn a_model_that_fails_on_the_last_rank_fails_everywhere(cluster: &Cluster) {
    let mut variables = Variables::new();
    variables.differential("amount", 1.0);
    let decay = PlainModel::new(variables.clone(), |at, f| {
        if at.time >= 1.0 && is_last(cluster) {
            return Err(Refusal::new("the licence has expired").fatal());
        }
        f[0] = at.rates[0] + at.values[0];
        Ok(())
    });
    let mut shooting = Shooting::new([Stage::new(decay)]).unwrap().executor(Arc::new(cluster));
    let intervals = vec![Interval::new(0, 1.0, 1.0, &variables); 24];
    // Which rank gets a task is up to the clock, but all ranks see the same outcome.
    let error = (0..20).find_map(|_| shooting.integrate(&intervals).err()).unwrap();
    assert!(error.to_string().ends_with("the licence has expired"), "{error}");
}

fn a_panic_on_the_last_rank_is_an_error_everywhere(cluster: &Cluster) {
    let work = |_, _: &(dyn Fn(&[u8]) + Sync)| match is_last(cluster) {
        true => std::panic::resume_unwind(Box::new("on purpose")),
        false => Ok(()),
    };
    let error = cluster.spread(b"", &[0; 20_000], work, |_, _| Ok(())).unwrap_err();
    assert_eq!(error.to_string(), format!("rank {}: a task panicked: on purpose", cluster.ranks() - 1));
}
