//! Refuses ranks that were started on different jobs. All would solve rank 0's, and a task farm would get one result.

use crate::base::error::{Error, Result};
use crate::base::{limits, text};
use crate::config::Config;
use crate::parallel::comm::Comm;
use clap::{ArgMatches, Command};
use std::path::Path;

/// These arguments may differ between ranks. A config is judged by its text, since each node may have a copy.
const OWN_ARGUMENTS: [&str; 2] = ["threads", "config"];

/// The subcommand and each option of a command line, as its name followed by its values.
pub fn options(command: &Command, matches: &ArgMatches) -> Vec<Vec<String>> {
    let mut all = vec![vec!["the command".into(), command.get_name().into()]];
    if let Some((name, matches)) = matches.subcommand() {
        return command.find_subcommand(name).map_or(all, |command| options(command, matches));
    }
    for argument in command.get_arguments().filter(|argument| !OWN_ARGUMENTS.contains(&argument.get_id().as_str())) {
        let id = argument.get_id().as_str();
        let values = matches.try_get_raw(id).into_iter().flatten().flatten();
        let name = format!("`--{}`", argument.get_long().unwrap_or(id));
        all.push([name].into_iter().chain(values.map(|value| value.to_string_lossy().into())).collect());
    }
    all
}

/// Collective. `config` is what rank 0 has read, and `path` what this rank was given. A rank need not have that file,
/// and reads it only if it is another one than rank 0's.
pub fn enforce(comm: &Comm, options: &[Vec<String>], path: &Path, config: &Config) -> Result<()> {
    let shown = |path: &Path| path.to_string_lossy().into_owned();
    let (name, file) = (shown(path), path.canonicalize().ok().filter(|file| file.is_file()).map(|file| shown(&file)));
    let (first_options, first_name, first_file) = comm.broadcast(0, || (options.to_vec(), name.clone(), file.clone()));
    let is_same_config = match &file {
        Some(_) => file == first_file || text::read(path, limits::CONFIG_BYTES).is_ok_and(|text| text == config.text),
        None => name == first_name,
    };
    let difference = match options.iter().zip(&first_options).find(|(own, first)| own != first) {
        Some((own, _)) => Some(format!("differ in {}", own[0])),
        None if is_same_config => None,
        None => {
            Some(format!("have different configs, {} and {}", first_file.unwrap_or(first_name), file.unwrap_or(name)))
        }
    };
    comm.agree(difference.map_or(Ok(()), |difference| {
        Err(Error::input(format!(
            "ranks 0 and {} {difference}, but all ranks of one launch solve one problem together; start each job with \
             a launcher of its own",
            comm.rank()
        )))
    }))
}
