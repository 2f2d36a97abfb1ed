//! The scheduler. A round is one list of tasks, which rank 0 hands to whichever thread of whichever rank is free.
//!
//! While a rank's threads compute, one more thread is its messenger. That sleeps between looks at the post, because
//! MPI's own waiting spins and would take a core.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::Error;
use super::crew::{Crew, guard};
use super::message::{Message, Post};

/// The messenger sleeps for this share of the time since a worker last ran short of tasks, within these bounds.
/// Each waking costs the rank's own tasks some microseconds.
const SLEEP_SHARE: u32 = 8;
const SLEEP_BOUNDS: [Duration; 2] = [Duration::from_micros(50), Duration::from_millis(1)];
/// A worker's threads each get up to `RESERVE` tasks ahead, so that they never wait for the post. Toward the end that
/// would spoil the balance, so each takes `PLENTY` tasks per thread of the cluster to be waiting.
const PLENTY: usize = 2;
const RESERVE: usize = 2;

type Work<'a> = dyn Fn(usize, &(dyn Fn(&[u8]) + Sync)) -> Result<(), String> + Sync + 'a;
type Sink<'a> = dyn Fn(usize, &[u8]) -> Result<(), String> + Sync + 'a;

pub(super) struct Job<'a> {
    /// A hash of what the work is, or why this rank cannot do it.
    pub(super) key: Result<u64, String>,
    pub(super) tasks: &'a [usize],
    pub(super) threads: usize,
    pub(super) work: &'a Work<'a>,
    pub(super) sink: &'a Sink<'a>,
}

/// What a rank keeps from round to round.
pub(super) struct Member {
    pub(super) post: Box<dyn Post>,
    /// Whether each rank is still to be heard from. Workers hear only from rank 0.
    is_present: Vec<bool>,
}

impl Member {
    pub(super) fn new(post: Box<dyn Post>) -> Self {
        let is_present = (0..post.ranks()).map(|other| (other == 0) != (post.rank() == 0)).collect();
        Self { post, is_present }
    }

    pub(super) fn run(&mut self, job: &Job<'_>) -> Result<(), Error> {
        let round = Round {
            job,
            rank: self.post.rank(),
            unfinished: AtomicUsize::new(if self.post.rank() == 0 { job.tasks.len() } else { 0 }),
            fault: Mutex::new(None),
            outbox: Mutex::default(),
            bell: Bell::default(),
        };
        let perform =
            |task| if round.rank == 0 { round.perform_here(task) } else { round.perform_away(task) };
        let crew = Crew::new(job.threads, &perform);
        if job.threads == 1 {
            // A scope would start the global pool, which a program may still want to size.
            round.play(self, &crew, None);
        } else {
            rayon::in_place_scope(|pool| round.play(self, &crew, Some(pool)));
        }
        round.fault.into_inner().map_or(Ok(()), Err)
    }
}

impl Drop for Member {
    /// Says goodbye, and reads on until the others have, so that MPI ends with no message under way.
    fn drop(&mut self) {
        let peers = if self.post.rank() == 0 { 1..self.post.ranks() } else { 0..1 };
        peers.for_each(|rank| self.post.send(rank, &Message::Left.packet()));
        let (bell, since) = (Bell::default(), Instant::now());
        while self.is_present.contains(&true) {
            match self.post.receive() {
                Some((from, packet)) => {
                    self.is_present[from] &=
                        Message::read_all(&packet).all(|message| message != Message::Left);
                }
                None => _ = bell.doze(since),
            }
        }
    }
}

struct Round<'a> {
    job: &'a Job<'a>,
    rank: usize,
    /// The tasks that are waiting or running: anywhere for rank 0, and its own for a worker.
    unfinished: AtomicUsize,
    /// The first thing that went wrong.
    fault: Mutex<Option<Error>>,
    /// On a worker, what has not been sent yet.
    outbox: Mutex<Vec<u8>>,
    bell: Bell,
}

/// What rank 0 knows of a worker.
#[derive(Clone, Copy, Default)]
struct Load {
    /// Zero until the worker has entered the round.
    threads: usize,
    tasks: usize,
}

impl Round<'_> {
    fn play<'s>(&self, member: &mut Member, crew: &'s Crew<'_>, pool: Option<&rayon::Scope<'s>>) {
        if self.rank == 0 {
            crew.add(self.job.tasks, pool);
        }
        std::thread::scope(|scope| {
            scope.spawn(|| {
                if self.rank == 0 {
                    self.direct(member, crew);
                } else {
                    self.follow(member, |task| crew.add(&[task], pool));
                }
                crew.close();
            });
            crew.lead();
        });
    }

    fn fail(&self, error: Error) {
        self.fault.lock().get_or_insert(error);
    }

    fn check(&self, outcome: Result<(), String>) {
        outcome.unwrap_or_else(|reason| self.fail(Error::Failed { rank: self.rank, reason }));
    }

    fn deliver(&self, task: usize, bytes: &[u8]) {
        self.check(guard(|| (self.job.sink)(task, bytes)));
    }

    fn perform_here(&self, task: usize) {
        // After a fault, the tasks that are left only have to be counted off.
        if self.fault.lock().is_none() {
            self.check(guard(|| (self.job.work)(task, &|bytes| self.deliver(task, bytes))));
        }
        if self.unfinished.fetch_sub(1, Ordering::SeqCst) == 1 {
            self.bell.ring();
        }
    }

    fn perform_away(&self, task: usize) {
        let say = |message: Message<'_>| message.write(&mut self.outbox.lock());
        if let Err(reason) = guard(|| (self.job.work)(task, &|bytes| say(Message::Output(task, bytes)))) {
            say(Message::Fault(Error::Failed { rank: self.rank, reason }));
        }
        say(Message::Done);
        self.unfinished.fetch_sub(1, Ordering::SeqCst);
        self.bell.ring();
    }

    /// The messenger of rank 0.
    fn direct(&self, member: &mut Member, crew: &Crew<'_>) {
        self.check(self.job.key.clone().map(drop));
        if let Some(rank) = (1..member.is_present.len()).find(|&rank| !member.is_present[rank]) {
            self.fail(Error::Left { rank });
        }
        let mut loads = vec![Load::default(); member.is_present.len()];
        let mut awaited = member.is_present.iter().filter(|&&is_present| is_present).count();
        let mut since = Instant::now();
        while awaited > 0 || self.unfinished.load(Ordering::SeqCst) > 0 {
            let Some((rank, packet)) = member.post.receive() else {
                self.bell.doze(since);
                continue;
            };
            let load = &mut loads[rank];
            for message in Message::read_all(&packet) {
                match message {
                    Message::Ready { key, threads } => {
                        (load.threads, awaited) = (threads, awaited - 1);
                        if self.job.key != Ok(key) {
                            self.fail(Error::Disagrees { rank });
                        }
                    }
                    Message::Done => {
                        load.tasks -= 1;
                        self.unfinished.fetch_sub(1, Ordering::SeqCst);
                    }
                    Message::Fault(error) => self.fail(error),
                    Message::Left => {
                        (member.is_present[rank], awaited) = (false, awaited - 1);
                        self.fail(Error::Left { rank });
                    }
                    _ => {}
                }
            }
            // The worker gets its next tasks before the sink, which may be slow, gets its results.
            self.supply(member, crew, rank, load);
            for message in Message::read_all(&packet) {
                if let Message::Output(task, bytes) = message {
                    self.deliver(task, bytes);
                }
            }
            if load.tasks <= load.threads {
                since = Instant::now();
            }
        }
        let mut packet =
            self.fault.lock().clone().map_or_else(Vec::new, |error| Message::Fault(error).packet());
        Message::End.write(&mut packet);
        (1..loads.len())
            .filter(|&rank| member.is_present[rank])
            .for_each(|rank| member.post.send(rank, &packet));
    }

    fn supply(&self, member: &mut Member, crew: &Crew<'_>, rank: usize, load: &mut Load) {
        let (mut packet, plenty) = (Vec::new(), PLENTY * load.threads * member.is_present.len());
        while load.tasks < (1 + RESERVE) * load.threads
            && self.fault.lock().is_none()
            && let Some(task) = crew.take(load.tasks / load.threads * plenty)
        {
            Message::Task(task).write(&mut packet);
            load.tasks += 1;
        }
        if !packet.is_empty() {
            member.post.send(rank, &packet);
        }
    }

    /// The messenger of a worker.
    fn follow(&self, member: &mut Member, start: impl Fn(usize)) {
        let mut packet = Vec::new();
        if let Err(reason) = self.job.key.clone() {
            Message::Fault(Error::Failed { rank: self.rank, reason }).write(&mut packet);
        }
        Message::Ready { key: self.job.key.clone().unwrap_or(0), threads: self.job.threads }
            .write(&mut packet);
        let is_short = || self.unfinished.load(Ordering::SeqCst) < self.job.threads;
        let mut since = Instant::now();
        while member.is_present[0] {
            if !packet.is_empty() {
                member.post.send(0, &packet);
                packet.clear();
            }
            match member.post.receive() {
                Some((_, received)) => {
                    for message in Message::read_all(&received) {
                        match message {
                            Message::Task(task) => {
                                self.unfinished.fetch_add(1, Ordering::SeqCst);
                                start(task);
                            }
                            Message::Fault(error) => self.fail(error),
                            Message::End => return,
                            Message::Left => member.is_present[0] = false,
                            _ => {}
                        }
                    }
                }
                None if self.bell.doze(since) && is_short() => since = Instant::now(),
                None => {}
            }
            std::mem::swap(&mut packet, &mut self.outbox.lock());
        }
        self.fail(Error::Left { rank: 0 });
    }
}

/// Wakes a sleeping messenger.
#[derive(Default)]
struct Bell {
    has_rung: Mutex<bool>,
    ringing: Condvar,
}

impl Bell {
    fn ring(&self) {
        *self.has_rung.lock() = true;
        self.ringing.notify_one();
    }

    /// Sleeps the longer, the longer nothing has happened. Returns whether the bell rang.
    fn doze(&self, since: Instant) -> bool {
        let sleep = (since.elapsed() / SLEEP_SHARE).clamp(SLEEP_BOUNDS[0], SLEEP_BOUNDS[1]);
        let mut has_rung = self.has_rung.lock();
        self.ringing.wait_while_for(&mut has_rung, |has_rung| !*has_rung, sleep);
        std::mem::take(&mut has_rung)
    }
}
