//! The scheduler, with threads for ranks and channels for MPI. `.ci/check-mpi` runs real ranks.

use std::sync::Barrier;
use std::sync::mpsc::{Receiver, Sender, channel};

use super::*;
use crate::Refusal;
use crate::shooting::Executor;

type Letter = (usize, Vec<u8>);

struct Channels {
    rank: usize,
    others: Vec<(Sender<Letter>, Sender<Vec<f64>>)>,
    inbox: Receiver<Letter>,
    broadcasts: Receiver<Vec<f64>>,
}

impl Post for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.others.len()
    }

    fn send(&mut self, to: usize, bytes: &[u8]) {
        self.others[to].0.send((self.rank, bytes.to_vec())).expect("a rank ended with a message under way");
    }

    fn receive(&mut self) -> Option<Letter> {
        self.inbox.try_recv().ok()
    }

    fn broadcast(&mut self, numbers: &mut Vec<f64>) {
        match self.rank {
            0 => self.others[1..].iter().for_each(|other| other.1.send(numbers.clone()).unwrap()),
            _ => *numbers = self.broadcasts.recv().unwrap(),
        }
    }
}

/// What `program` returns on each rank.
fn launch<T: Send>(ranks: usize, threads: usize, program: impl Fn(Cluster) -> T + Sync) -> Vec<T> {
    let ends = (0..ranks).map(|_| (channel(), channel())).map(|(a, b)| ((a.0, b.0), (a.1, b.1)));
    let (others, inboxes): (Vec<_>, Vec<_>) = ends.unzip();
    std::thread::scope(|scope| {
        let started = inboxes.into_iter().enumerate().map(|(rank, (inbox, broadcasts))| {
            let (cluster, program) =
                (Cluster::over(Channels { rank, others: others.clone(), inbox, broadcasts }), &program);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            scope.spawn(move || pool.install(|| program(cluster)))
        });
        started.collect::<Vec<_>>().into_iter().map(|rank| rank.join().unwrap()).collect()
    })
}

#[test]
fn each_task_runs_once_and_its_output_arrives_in_order() {
    for (ranks, threads, count) in [(1, 1, 5), (2, 1, 500), (3, 3, 500), (5, 2, 3), (3, 1, 0)] {
        let heard = launch(ranks, threads, |cluster| {
            assert_eq!(cluster.ranks(), ranks);
            let heard = Mutex::new(vec![Vec::new(); count]);
            // The tasks use the pool themselves, as those of a study do.
            let work = |task: usize, emit: &(dyn Fn(&[u8]) + Sync)| {
                emit(&[task as u8]);
                rayon::join(std::thread::yield_now, || emit(&[1, 2]));
                Ok(())
            };
            let sink = |task: usize, bytes: &[u8]| {
                heard.lock()[task].extend_from_slice(bytes);
                Ok(())
            };
            (0..2).for_each(|_| cluster.spread(b"", &Vec::from_iter(0..count), work, sink).unwrap());
            heard.into_inner()
        });
        (0..count).for_each(|task| assert_eq!(heard[0][task], [task as u8, 1, 2].repeat(2)));
        assert!(heard[1..].iter().flatten().all(Vec::is_empty));
    }
}

#[test]
fn every_thread_of_every_rank_works_and_all_get_the_same_bits() {
    // No task ends before all six have begun.
    let barrier = Barrier::new(6);
    let inputs = [0.1, -0.0, f64::NAN, 5e-324, 1.0, 2.0].map(|number| vec![number]);
    let outcomes = launch(3, 2, |cluster| {
        cluster.run(&inputs, &|input| {
            barrier.wait();
            match input[0] {
                1.0 => Err(Refusal::new("at 100 °C")),
                2.0 => Err(Refusal::new("no more").fatal()),
                number => Ok(vec![number, 7.0]),
            }
        })
    });
    for outcomes in outcomes {
        (0..4).for_each(|k| assert_eq!(outcomes[k].as_ref().unwrap()[0].to_bits(), inputs[k][0].to_bits()));
        let refusals = outcomes[4..].iter().map(|outcome| outcome.as_ref().unwrap_err());
        let refusals: Vec<_> = refusals.map(|refusal| (refusal.to_string(), refusal.is_fatal())).collect();
        assert_eq!(refusals, [("at 100 °C".into(), false), ("no more".into(), true)]);
    }
}

#[test]
fn a_failure_or_a_panic_reaches_all_ranks_and_the_cluster_goes_on() {
    let barrier = Barrier::new(3);
    launch(3, 1, |cluster| {
        for (rank, reason) in [(2, "it broke"), (0, "it broke"), (1, "a task panicked: it burst")] {
            let work = |_, _: &(dyn Fn(&[u8]) + Sync)| {
                barrier.wait();
                assert!((cluster.rank(), rank) != (1, 1), "it burst");
                if cluster.rank() == rank { Err(reason.into()) } else { Ok(()) }
            };
            let outcome = cluster.spread(b"", &[0, 1, 2], work, |_, _| Ok(()));
            assert_eq!(outcome, Err(Error::Failed { rank, reason: reason.into() }));
        }
        let ready = if cluster.rank() == 1 { Err("no file".into()) } else { Ok(()) };
        assert_eq!(cluster.agree(ready).unwrap_err().to_string(), "rank 1: no file");
        assert_eq!(cluster.agree(Ok(())), Ok(()));
    });
}

#[test]
fn ranks_with_different_problems_are_stopped() {
    launch(3, 1, |cluster| {
        let outcomes = cluster.run(&[vec![f64::from(cluster.rank() == 2)]], &|input| Ok(input.to_vec()));
        let refusal = outcomes[0].as_ref().unwrap_err();
        assert!(refusal.is_fatal() && refusal.to_string().starts_with("rank 2 has another problem"));
    });
}

#[test]
fn nobody_waits_for_a_rank_that_has_left() {
    for rank in 0..3 {
        launch(3, 2, |cluster| {
            for _ in (0..2).filter(|_| cluster.rank() != rank) {
                assert_eq!(
                    cluster.spread(b"", &[0, 1], |_, _| Ok(()), |_, _| Ok(())),
                    Err(Error::Left { rank })
                );
            }
        });
    }
}
