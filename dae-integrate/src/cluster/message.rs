//! What ranks say to each other.

use super::Error;

/// Carries bytes between ranks. What one rank sends to another arrives in order.
pub(super) trait Post: Send {
    fn rank(&self) -> usize;
    fn ranks(&self) -> usize;
    /// May wait until the other rank has received a long message.
    fn send(&mut self, to: usize, bytes: &[u8]);
    /// A message and its sender, if one has come.
    fn receive(&mut self) -> Option<(usize, Vec<u8>)>;
    /// Replaces the `numbers` of every rank by those of rank 0. All ranks must call it.
    fn broadcast(&mut self, numbers: &mut Vec<f64>);
}

/// Several messages travel together, one after the other.
#[derive(Debug, PartialEq)]
pub(super) enum Message<'a> {
    /// A worker has entered the round, with the key of its job and this many threads.
    Ready { key: u64, threads: usize },
    /// Rank 0 hands a task out.
    Task(usize),
    /// A task has emitted something.
    Output(usize, &'a [u8]),
    /// A task has ended.
    Done,
    /// The round cannot succeed. From a worker, this precedes its `Ready` or `Done`, and from rank 0 the `End`.
    Fault(Error),
    /// Rank 0 ends the round.
    End,
    /// The sender will say no more.
    Left,
}

impl<'a> Message<'a> {
    /// Appends a kind, two numbers, and a counted run of bytes.
    pub(super) fn write(&self, packet: &mut Vec<u8>) {
        let (kind, first, second, bytes): (u64, usize, u64, &[u8]) = match self {
            Self::Ready { key, threads } => (0, *threads, *key, &[]),
            Self::Task(task) => (1, *task, 0, &[]),
            Self::Output(task, bytes) => (2, *task, 0, bytes),
            Self::Done => (3, 0, 0, &[]),
            Self::End => (4, 0, 0, &[]),
            Self::Left => (5, 0, 0, &[]),
            Self::Fault(Error::Left { rank }) => (6, *rank, 0, &[]),
            Self::Fault(Error::Disagrees { rank }) => (7, *rank, 0, &[]),
            Self::Fault(Error::Failed { rank, reason }) => (8, *rank, 0, reason.as_bytes()),
            Self::Fault(Error::Unavailable(reason)) => (8, 0, 0, reason.as_bytes()),
        };
        packet.extend([kind, first as u64, second, bytes.len() as u64].map(u64::to_le_bytes).as_flattened());
        packet.extend(bytes);
    }

    pub(super) fn packet(&self) -> Vec<u8> {
        let mut packet = Vec::new();
        self.write(&mut packet);
        packet
    }

    pub(super) fn read_all(mut packet: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let (head, rest) = packet.split_first_chunk::<32>()?;
            let [kind, first, second, length] =
                std::array::from_fn(|k| u64::from_le_bytes(head.as_chunks().0[k]));
            let (first, bytes) = (first as usize, rest.get(..length as usize)?);
            packet = &rest[bytes.len()..];
            Some(match kind {
                0 => Self::Ready { key: second, threads: first },
                1 => Self::Task(first),
                2 => Self::Output(first, bytes),
                3 => Self::Done,
                4 => Self::End,
                5 => Self::Left,
                6 => Self::Fault(Error::Left { rank: first }),
                7 => Self::Fault(Error::Disagrees { rank: first }),
                _ => {
                    Self::Fault(Error::Failed { rank: first, reason: String::from_utf8_lossy(bytes).into() })
                }
            })
        })
    }
}
