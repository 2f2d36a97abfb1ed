//! The flag `--mpi`.

use flowsheet::dae_integrate::cluster::Cluster;
use flowsheet::flowsheet_solve::{Cancel, Error};

use super::Args;
use crate::failure::Failure;

/// Rank 0 prints the cases or the error, and its exit status is that of the job. The others end in silence and with
/// success: `mpirun` kills all ranks once one fails, which could cut the output of rank 0 short.
pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let (cluster, cancel) = (Cluster::join().map_err(Error::from)?, Cancel::new());
    let study = args.study(&cancel);
    let agreed = cluster.agree(study.as_ref().map(drop).map_err(|failure| match failure {
        Failure::Library(error) => error.to_string(),
        Failure::Usage(message) | Failure::Unconverged(message) => message.clone(),
        Failure::Output(error) => error.to_string(),
    }));
    if cluster.rank() != 0 {
        if let (Ok(study), Ok(())) = (study, agreed) {
            let _ = study.stream_on(&cluster, drop);
        }
        return Ok(());
    }
    let study = study?;
    agreed.map_err(|error| Failure::Usage(error.to_string()))?;
    args.list(&study, &cancel, |sink| study.stream_on(&cluster, sink))
}
