//! Order, overlap and failure of tasks. Overlap is shown by tasks that wait for each other, not by a clock.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use flowsheet_graph::{Cancel, Error, RunError, RunOptions, Tasks, for_each};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{Signal, pool, seeded};

type Outcome = Result<(), &'static str>;

/// Options that claim long tasks, so that they spread at once.
fn eager() -> RunOptions {
    RunOptions::default().cost_hint(1.0)
}

const COUNT: usize = 24;

/// Runs the tasks, each with a nested run and some failing, and checks each one as it starts.
fn checked_run(pairs: &[(usize, usize)], failing: &[usize]) -> Result<(), RunError<usize>> {
    let flags = |count| (0..count).map(|_| AtomicBool::new(false)).collect::<Vec<_>>();
    let (done, busy) = (flags(COUNT), flags(rayon::current_num_threads()));
    let result = Tasks::new(COUNT, pairs.iter().copied()).unwrap().run(&eager(), |task, worker| {
        assert!(pairs.iter().all(|&(before, after)| after != task || done[before].load(SeqCst)));
        assert!(!busy[worker].swap(true, SeqCst));
        for_each(3, &eager(), |_, _| Outcome::Ok(())).unwrap();
        busy[worker].store(false, SeqCst);
        if failing.contains(&task) {
            return Err(task);
        }
        assert!(!done[task].swap(true, SeqCst));
        Ok(())
    });
    assert_eq!(result.is_ok(), done.iter().all(|done| done.load(SeqCst)));
    result
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn random_graphs_run_in_order_and_fail_alike_on_any_pool(
        names in Just(Vec::from_iter(0..COUNT)).prop_shuffle(),
        pairs in vec((0..COUNT, 0..COUNT), 0..80),
        failing in vec(0..COUNT, 0..4),
    ) {
        let pairs: Vec<_> = pairs.iter().filter(|(a, b)| a < b).map(|&(a, b)| (names[a], names[b])).collect();
        let results = [1, 2, 5].map(|threads| pool(threads).install(|| checked_run(&pairs, &failing)));
        prop_assert!(results.iter().all(|result| *result == results[0]));
        match results[0] {
            Err(RunError::Failed { task, source }) => prop_assert_eq!(task, source),
            _ => prop_assert!(results[0].is_ok() && failing.is_empty()),
        }
    }
}

#[test]
fn there_is_no_barrier_between_levels() {
    // Task 0 cannot end before task 3, which is two levels further on.
    let tasks = Tasks::new(4, [(1, 2), (2, 3)]).unwrap();
    let signal = Signal::default();
    let work = |task, _| {
        if task == 3 {
            signal.give();
        }
        if task == 0 { signal.wait() } else { Ok(()) }
    };
    assert_eq!(pool(2).install(|| tasks.run(&eager(), work)), Ok(()));
}

#[test]
fn the_longest_remaining_path_starts_first() {
    // Task 5 holds one of the two workers throughout, so the other shows the order of dispatch.
    let tasks = Tasks::new(6, [(1, 4)]).unwrap();
    for (task, cost) in [2.0, 1.0, 4.0, 3.0, 5.0, 100.0].into_iter().enumerate() {
        tasks.set_cost(task, cost).unwrap();
    }
    let (order, signal) = (Mutex::new(Vec::new()), Signal::default());
    let work = |task, _| {
        if task == 5 {
            return signal.wait();
        }
        let mut order = order.lock().unwrap();
        order.push(task);
        if order.len() == 5 {
            signal.give();
        }
        Ok(())
    };
    assert_eq!(pool(2).install(|| tasks.run(&RunOptions::default(), work)), Ok(()));
    assert_eq!(order.into_inner().unwrap(), [1, 4, 2, 3, 0]);
}

#[test]
fn untimed_work_spreads_once_it_proves_long() {
    let work = |signal: &Signal, task| {
        match task {
            0 => thread::sleep(Duration::from_millis(2)),
            1 => signal.wait()?,
            _ => signal.give(),
        }
        Outcome::Ok(())
    };
    let (options, signals) = (RunOptions::default(), <[Signal; 2]>::default());
    pool(2).install(|| {
        assert_eq!(Tasks::new(3, []).unwrap().run(&options, |task, _| work(&signals[0], task)), Ok(()));
        assert_eq!(for_each(3, &options, |job, _| work(&signals[1], job)), Ok(()));
    });
}

#[test]
fn cheap_work_a_chain_and_a_limit_of_one_allocate_nothing_and_start_no_pool() {
    let caller = thread::current().id();
    let work =
        |_, worker| if (thread::current().id(), worker) == (caller, 0) { Ok(()) } else { Err("moved") };
    let (cheap, wide) = (Tasks::new(12, []).unwrap(), Tasks::new(3, []).unwrap());
    (0..12).for_each(|task| cheap.set_cost(task, 5e-6).unwrap());
    let allocations = allocation_counter::measure(|| {
        assert_eq!(cheap.run(&RunOptions::default(), work), Ok(()));
        assert_eq!(wide.run(&eager().threads(1), work), Ok(()));
        assert_eq!(for_each(9, &eager().threads(1), work), Ok(()));
        assert_eq!(for_each(2, &RunOptions::default(), work), Ok(()));
    });
    assert_eq!(allocations.count_total, 0);
    assert_eq!(Tasks::new(3, [(2, 1), (1, 0)]).unwrap().run(&eager(), work), Ok(()));

    // This fails if the global pool has started. All other tests bring pools of their own.
    rayon::ThreadPoolBuilder::new().num_threads(2).build_global().unwrap();
    let signal = Signal::default();
    let meet = |job, _| {
        if job == 1 {
            signal.give();
        }
        signal.wait()
    };
    assert_eq!(for_each(2, &eager(), meet), Ok(()));
}

#[test]
fn nested_runs_use_every_thread() {
    // Two outer jobs with two inner jobs each, and none can end until all four have started.
    let (started, all) = (AtomicUsize::new(0), Signal::default());
    let inner = |_, _| {
        if started.fetch_add(1, SeqCst) == 3 {
            all.give();
        }
        all.wait()
    };
    assert_eq!(pool(4).install(|| for_each(2, &eager(), |_, _| for_each(2, &eager(), inner))), Ok(()));
}

#[test]
fn every_job_runs_once_however_they_nest_or_are_batched() {
    for threads in [1, 2, 5] {
        let counts: Vec<AtomicUsize> = (0..6 * 7 * 500).map(|_| AtomicUsize::new(0)).collect();
        let batched = RunOptions::default().cost_hint(1e-6);
        let innermost = |base: usize| {
            for_each(500, &batched, |job, _| {
                counts[base * 500 + job].fetch_add(1, SeqCst);
                Outcome::Ok(())
            })
        };
        let middle = |outer: usize, _| for_each(7, &eager(), |job, _| innermost(outer * 7 + job));
        assert_eq!(pool(threads).install(|| for_each(6, &eager(), middle)), Ok(()));
        assert!(counts.iter().all(|count| count.load(SeqCst) == 1));
    }
}

#[test]
fn the_lowest_failure_is_reported_even_if_it_comes_last() {
    let signal = Signal::default();
    let work = |job, _| {
        if job == 0 {
            signal.wait()?;
            panic!("flash {} diverged", job + 7);
        }
        signal.give();
        Err("a later job")
    };
    let expected = RunError::Panicked { task: 0, message: "flash 7 diverged".to_owned() };
    assert_eq!(pool(2).install(|| for_each(usize::MAX, &eager(), work)), Err(expected));
}

#[test]
fn cancelling_starts_no_more_tasks() {
    for threads in [1, 2] {
        let (token, ran) = (Cancel::new(), AtomicUsize::new(0));
        let options = eager().cancel(token.clone());
        let work = |_, _| {
            ran.fetch_add(1, SeqCst);
            token.cancel();
            Outcome::Ok(())
        };
        let tasks = Tasks::new(100, []).unwrap();
        assert_eq!(pool(threads).install(|| tasks.run(&options, work)), Err(RunError::Cancelled));
        assert_eq!(pool(threads).install(|| for_each(100, &options, work)), Err(RunError::Cancelled));
        assert!((1..=threads).contains(&ran.load(SeqCst)));
    }
}

#[test]
fn the_mean_forgets_over_about_a_hundred_timings() {
    // Beside a cost of a day, the real timings are nothing.
    let (tasks, day) = (Tasks::new(1, []).unwrap(), 86_400.0);
    assert_eq!(tasks.cost(0), None);
    tasks.set_cost(0, day).unwrap();
    let after = |runs| {
        (0..runs).for_each(|_| tasks.run(&RunOptions::default(), |_, _| Outcome::Ok(())).unwrap());
        tasks.cost(0).unwrap() / day
    };
    assert!((after(99) * 100.0 - 1.0).abs() < 0.01);
    assert!((after(100) * 100.0 - 0.99_f64.powi(100)).abs() < 0.01);
}

#[test]
fn a_long_ladder_needs_no_stack() {
    let (count, ran) = (100_000, AtomicUsize::new(0));
    let tasks = Tasks::new(count, (2..count).map(|task| (task, task - 2))).unwrap();
    let work = |_, _| {
        ran.fetch_add(1, SeqCst);
        Outcome::Ok(())
    };
    assert_eq!(pool(2).install(|| tasks.run(&eager(), work)), Ok(()));
    assert_eq!(ran.into_inner(), count);
}

#[test]
fn bad_input_is_named() {
    assert_eq!(Tasks::new(2, [(0, 2)]).err(), Some(Error::NoSuchNode { node: 2, nodes: 2 }));
    assert_eq!(
        Tasks::new(3, [(0, 1), (1, 2), (2, 1)]).err(),
        Some(Error::DependencyCycle { tasks: vec![2, 1] })
    );
    assert_eq!(Tasks::new(1, []).unwrap().set_cost(0, -1.0), Err(Error::InvalidCost { node: 0, cost: -1.0 }));
}
