//! Shortens the critical path by sliding tears along their loops, at no change in weight.
//!
//! Tears on all inlets of a group of nodes can be traded for tears on all its outlets (Upadhye and Grens,
//! 1975). This is the retiming of a circuit, with tears for registers and the critical path for the clock
//! period (Leiserson and Saxe, 1991). A circulation that fills every tear and overfills no stream is the dual
//! solution for the lightest retiming, so the retimings of equal weight are exactly those that tear only
//! the streams that it fills.

use super::net::Walk;
use super::{Goal, Net, Weight};

/// A period whose labels have not settled after this many passes is taken as out of reach.
const PASSES: usize = 12;
/// The search for the circulation may take this many steps per stream, which keeps it linear.
const STEPS_PER_STREAM: usize = 256;

/// Replaces the tear set by the best retiming of it, if that is better.
pub(super) fn shorten(net: &Net, goal: &Goal, torn: &mut Vec<bool>) {
    let mut best = goal.score(net, torn);
    // A period at or below this is known to be out of reach, or of no use on so few threads.
    let busy = goal.costs.iter().sum::<u64>() / goal.threads as u64;
    let mut too_short = goal.costs.iter().copied().fold(busy / 2, u64::max).saturating_sub(1);
    if goal.threads == 1 || best.span <= too_short + 1 {
        return;
    }
    let order = net.order(torn);
    let Some(full) = full_streams(net, torn) else { return };
    let start = torn.clone();
    // The first try asks for any gain at all, since often there is none.
    let (mut reached, mut period) = (best.span, best.span - 1);
    while reached - too_short > 1 + reached / 1024 {
        if let Some(retimed) = retime(net, &goal.costs, &start, &full, &order, period) {
            let score = goal.score(net, &retimed);
            reached = period.min(score.span).max(too_short);
            if score < best {
                (best, *torn) = (score, retimed);
            }
        } else {
            too_short = period;
        }
        period = too_short.midpoint(reached);
    }
}

/// Routes the weight of each tear back through the other streams, by shortest augmenting paths, and tells
/// which streams that fills. Fails if the tear set is not the lightest of its retimings, or takes too long.
fn full_streams(net: &Net, torn: &[bool]) -> Option<Vec<bool>> {
    let mut room: Vec<Weight> = net.streams.iter().map(|stream| stream.weight).collect();
    let mut excess = vec![0; net.nodes()];
    let mut walk = Walk::new(net);
    let mut steps = STEPS_PER_STREAM * net.streams.len();
    for (index, tear) in net.streams.iter().enumerate().filter(|&(index, _)| torn[index]) {
        room[index] = 0;
        excess[tear.to] += tear.weight;
        excess[tear.from] -= tear.weight;
    }
    for start in 0..net.nodes() {
        while excess[start] > 0 {
            // Flow against a stream has no limit.
            let open = |stream: usize, forward: bool| !torn[stream] && (!forward || room[stream] > 0);
            let end = walk.find(net, start, steps, true, open, |node| excess[node] < 0)?;
            steps -= walk.steps;
            let path = walk.path.iter().scan(end, |node, &index| {
                let stream = &net.streams[index];
                let forward = stream.to == *node;
                *node = if forward { stream.from } else { stream.to };
                Some((index, forward))
            });
            let limits = path.clone().filter(|&(_, forward)| forward).map(|(stream, _)| room[stream]);
            let flow = limits.fold(excess[start].min(-excess[end]), Weight::min);
            path.for_each(|(stream, forward)| room[stream] -= if forward { flow } else { -flow });
            excess[start] -= flow;
            excess[end] += flow;
        }
    }
    Some(room.iter().map(|&room| room == 0).collect())
}

/// A retiming with no path longer than `period`. Each node gets the earliest label (pass, time at which it
/// ends) that its inlets allow, and a stream is torn when it leads into a later pass.
fn retime(
    net: &Net,
    costs: &[u64],
    torn: &[bool],
    full: &[bool],
    order: &[usize],
    period: u64,
) -> Option<Vec<bool>> {
    let mut labels: Vec<(i64, u64)> = costs.iter().map(|&cost| (0, cost)).collect();
    for _ in 0..PASSES {
        let mut changed = false;
        for &node in order {
            for link in net.entering.of(node) {
                let (pass, end) = labels[link.node];
                let (pass, end) = (pass - i64::from(torn[link.edge]), end + costs[node]);
                let label = if end <= period { (pass, end) } else { (pass + 1, costs[node]) };
                changed |= label > labels[node];
                labels[node] = labels[node].max(label);
            }
        }
        // A stream that is not full must stay whole, so its source follows it into the later pass.
        for &node in order.iter().rev() {
            for link in net.leaving.of(node).iter().filter(|link| !full[link.edge]) {
                if labels[link.node].0 > labels[node].0 {
                    labels[node] = (labels[link.node].0, costs[node]);
                    changed = true;
                }
            }
        }
        if !changed {
            let streams = net.streams.iter().zip(torn);
            return Some(
                streams.map(|(s, &torn)| labels[s.to].0 + i64::from(torn) > labels[s.from].0).collect(),
            );
        }
    }
    None
}
