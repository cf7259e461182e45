//! The subcommands and their arguments. The words of `--help` are in `assets/text/help.toml`.

use super::options::CommonOptions;
use super::{check, command, commission, export, history, new, read, run, scan, schema, write};

#[derive(Debug, clap::Parser)]
#[command(name = "ohmdeck", bin_name = "ohmdeck", version)]
pub struct Arguments {
    #[command(flatten)]
    pub options: CommonOptions,
    #[command(subcommand)]
    pub subcommand: Option<Subcommand>,
}

#[derive(Debug, clap::Subcommand)]
pub enum Subcommand {
    Run(run::RunArgs),
    Stop,
    Read(read::ReadArgs),
    Write(write::WriteArgs),
    Command(command::CommandArgs),
    History(history::HistoryArgs),
    Export(export::ExportArgs),
    Replay {
        session: Option<String>,
    },
    Ports,
    Scan(scan::ScanArgs),
    Check(check::CheckArgs),
    Commission(commission::CommissionArgs),
    New(new::NewArgs),
    Schema(schema::SchemaArgs),
    Sim,
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    Help {
        #[arg(value_name = "COMMAND")]
        topic: Option<String>,
    },
}
