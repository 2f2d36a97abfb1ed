//! Recording and replay. Replays are compared with the recorded spans, so a slow machine changes nothing.

use std::time::Duration;

use flowsheet_graph::{RunOptions, Span, Tasks, Timeline, for_each};

use crate::support::{Signal, pool};

fn nap(_: usize, _: usize) -> Result<(), ()> {
    std::thread::sleep(Duration::from_millis(2));
    Ok(())
}

fn length(span: &Span) -> f64 {
    span.end - span.start
}

/// The time that a replay on plenty of threads saves.
fn saved(timeline: &Timeline) -> f64 {
    let (serial, parallel) = (timeline.replay(1), timeline.replay(64));
    assert_eq!((serial.time, serial.efficiency), (serial.work, 1.0));
    assert!((parallel.efficiency * 64.0 * parallel.time - serial.work).abs() < 1e-12);
    serial.time - parallel.time
}

#[test]
fn a_diamond_saves_its_shorter_branch_and_runs_follow_each_other() {
    let timeline = Timeline::new();
    let tasks = Tasks::new(4, [(3, 1), (3, 2), (1, 0), (2, 0)]).unwrap();
    for label in [7, 8] {
        tasks.run(&RunOptions::default().threads(1).timeline(timeline.clone()).label(label), nap).unwrap();
    }
    let spans = timeline.spans();
    let expected = [7, 8].into_iter().flat_map(|label| [3, 1, 2, 0].map(|task| (label, task, 0)));
    assert!(spans.iter().map(|span| (span.label, span.task, span.thread)).eq(expected));
    let shorter: f64 = spans.chunks(4).map(|run| length(&run[1]).min(length(&run[2]))).sum();
    assert!((saved(&timeline) - shorter).abs() < 1e-9);
}

#[test]
fn nested_runs_are_replayed_inside_their_tasks() {
    let timeline = Timeline::new();
    let outer = RunOptions::default().threads(1).timeline(timeline.clone());
    let inner = outer.clone().label(1);
    Tasks::new(2, [(0, 1)]).unwrap().run(&outer, |_, _| for_each(3, &inner, nap)).unwrap();
    let jobs: Vec<f64> = timeline.spans().iter().filter(|span| span.label == 1).map(length).collect();
    let all_but_longest = |jobs: &[f64]| jobs.iter().sum::<f64>() - jobs.iter().copied().fold(0.0, f64::max);
    assert!((saved(&timeline) - jobs.chunks(3).map(all_but_longest).sum::<f64>()).abs() < 1e-9);

    // On two threads the longest of three jobs runs beside the other two.
    let on_two = |jobs: &[f64]| all_but_longest(jobs).min(jobs.iter().copied().fold(0.0, f64::max));
    let replay = timeline.replay(2);
    assert!((replay.work - replay.time - jobs.chunks(3).map(on_two).sum::<f64>()).abs() < 1e-9);
}

#[test]
fn utilization_is_the_share_of_time_in_tasks() {
    let (timeline, signals) = (Timeline::new(), <[Signal; 2]>::default());
    let options = RunOptions::default().cost_hint(1.0).timeline(timeline.clone());
    let meet = |job: usize, _| {
        signals[job].give();
        signals[1 - job].wait()
    };
    pool(2).install(|| for_each(2, &options, meet)).unwrap();
    let (spans, shares) = (timeline.spans(), timeline.utilization());
    assert_eq!(shares.len(), 2);
    let [first, second] = [0, 1].map(|index| length(&spans[index]) / shares[spans[index].thread]);
    assert!((first / second - 1.0).abs() < 1e-6 && spans.iter().all(|span| span.end <= first + 1e-9));
}
