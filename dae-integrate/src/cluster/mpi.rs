//! The only calls of MPI.

use std::time::Duration;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Root, Source};

use super::Error;
use super::message::Post;

/// MPI counts the items of a message in 32 bits.
const MOST_ITEMS: usize = 1 << 27;

pub(super) struct World(Universe);

impl World {
    pub(super) fn start() -> Result<Self, Error> {
        // Each round's messenger is a thread of its own, but there is only one at a time.
        match mpi::initialize_with_threading(Threading::Serialized) {
            Some((universe, Threading::Serialized | Threading::Multiple)) => Ok(Self(universe)),
            Some(_) => Err(Error::Unavailable("this MPI library was built without support for threads")),
            None => Err(Error::Unavailable("it was started before, which a process can do only once")),
        }
    }
}

impl Post for World {
    fn rank(&self) -> usize {
        self.0.world().rank() as usize
    }

    fn ranks(&self) -> usize {
        self.0.world().size() as usize
    }

    /// A long message goes in pieces, each tagged with whether more follow.
    fn send(&mut self, to: usize, bytes: &[u8]) {
        let (world, pieces) = (self.0.world(), bytes.chunks(MOST_ITEMS));
        for (left, piece) in (0..pieces.len()).rev().zip(pieces) {
            mpi::request::scope(|scope| {
                let receiver = world.process_at_rank(to as i32);
                let mut request = receiver.immediate_send_with_tag(scope, piece, i32::from(left > 0));
                // A blocking send would spin, on the core that this rank's tasks need.
                while let Err(unfinished) = request.test() {
                    request = unfinished;
                    std::thread::sleep(Duration::from_micros(100));
                }
            });
        }
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        let world = self.0.world();
        // Open MPI looks at what has arrived only after a probe has found nothing.
        let probe = || world.any_process().immediate_matched_probe();
        let (mut bytes, mut status) = probe().or_else(probe)?.matched_receive_vec();
        while status.tag() != 0 {
            let (piece, next) = world.process_at_rank(status.source_rank()).receive_vec::<u8>();
            bytes.extend(piece);
            status = next;
        }
        Some((status.source_rank() as usize, bytes))
    }

    fn broadcast(&mut self, numbers: &mut Vec<f64>) {
        let (world, mut length) = (self.0.world(), numbers.len());
        let root = world.process_at_rank(0);
        root.broadcast_into(&mut length);
        numbers.resize(length, 0.0);
        numbers.chunks_mut(MOST_ITEMS).for_each(|piece| root.broadcast_into(piece));
    }
}
