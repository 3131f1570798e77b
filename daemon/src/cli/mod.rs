//! The command line.

mod access_args;
mod broker_args;
mod check;
mod connection;
mod doc;
mod drill;
mod files;
mod guide;
mod init;
mod joins;
mod layout;
mod log;
mod logging;
mod openrails;
mod output;
mod prove;
mod routes;
mod serve;
mod set_up;
mod show;
mod state;
mod stations;
mod stop;
mod token;
mod traffic;
mod upgrade;
mod watch;
mod work;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use output::{Failure, Outcome, print_error, print_line};

/// Runs classic Dutch signal boxes for model railways, simulators and club panels.
/// Not for real railways.
#[derive(Parser)]
#[command(name = "seinhuis", version, after_help = EXIT_STATUS)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str = "Exit status: 0 done or holds; 1 refused, does not hold, or the file is faulty; \
                           2 wrong usage, no daemon, or no access.";

#[derive(Subcommand)]
enum Command {
    /// Runs the stations in a folder, or the built-in ones
    Serve(serve::Serve),
    /// Makes one move, or checks one `expect` line, in a running daemon
    Do(work::Words),
    /// Says what holds a move, or why a state does not hold
    Why(work::Words),
    /// Gives the moves that reach a goal, such as a clear signal
    How(guide::How),
    /// Hands posts to the daemon, takes them back, or shows which are automatic
    Auto(guide::Auto),
    /// Asks the automatic posts for a route
    Route(guide::Route),
    /// Lists the stations of a running daemon, or shows the state of one
    Show(show::Show),
    /// Prints every change in a station as it happens
    Watch(watch::Watch),
    /// Starts simulated trains, lists them, and gives them orders
    #[command(subcommand)]
    Train(traffic::Train),
    /// Shows or sets who plays the neighbours of a station
    Neighbour(traffic::Neighbour),
    /// Prints the last entries of a station's event log
    Log(log::Log),
    /// Writes a station's event log as a drill that replays it
    Export(log::Export),
    /// Puts a station in its normal state, whatever is set or locked
    Reset(log::Reset),
    /// Makes, lists and revokes the access tokens that let clients in
    Token(token::Token),
    /// Makes a self-signed certificate, for a daemon with TLS
    Certificate(token::Certificate),
    /// Reports every fault in station files, layout files and drills
    Check(check::Check),
    /// Rewrites station files of an older format in the newest, with their comments and behaviour
    Upgrade(upgrade::Upgrade),
    /// Runs drills
    Drill(drill::Drill),
    /// Prints a station as a page: track diagram, locking table and operating instruction
    Doc(doc::Doc),
    /// Lists the routes of a station file, with their points, flanks and conflicts
    Routes(routes::Routes),
    /// Proves stations safe, or prints a drill that shows the danger
    Prove(prove::Prove),
    /// Writes a small commented station, and the built-in ones, to start from
    Init(init::Init),
    /// Tools for the author of an Open Rails route
    Openrails(openrails::OpenRails),
    /// Sets up a layout: writes its file, tests its outputs, and learns its addresses
    #[command(subcommand)]
    Layout(layout::LayoutCommand),
    /// Runs a layout file's links for a daemon on another machine
    Bridge(layout::BridgeCommand),
    /// Prints the JSON Schema of station files, for editors
    Schema,
    /// Prints the script that completes these commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Cli {
    pub(crate) fn run(self) -> ExitCode {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let outcome = runtime.map_err(Failure::usage).and_then(|runtime| {
            let outcome = runtime.block_on(async {
                survive_file_size_limit();
                self.command.run().await
            });
            runtime.shutdown_background();
            outcome
        });
        match outcome {
            Ok(true) => ExitCode::SUCCESS,
            Ok(false) => ExitCode::FAILURE,
            Err(failure) => {
                print_error(format!("error: {}", seinhuis_input::one_message(&failure.message)));
                ExitCode::from(failure.status)
            }
        }
    }
}

/// A write past `ulimit -f` then fails like any other, instead of ending the process in silence.
fn survive_file_size_limit() {
    // The handler stays when its stream is dropped.
    #[cfg(unix)]
    let _ = tokio::signal::unix::signal(libc::SIGXFSZ.into());
}

impl Command {
    async fn run(self) -> Outcome {
        match self {
            Self::Serve(serve) => serve.run().await,
            Self::Do(words) => words.carry_out().await,
            Self::Why(words) => words.ask_why().await,
            Self::How(how) => how.run().await,
            Self::Auto(auto) => auto.run().await,
            Self::Route(route) => route.run().await,
            Self::Show(show) => show.run().await,
            Self::Watch(watch) => watch.run().await,
            Self::Log(log) => log.run().await,
            Self::Export(export) => export.run().await,
            Self::Reset(reset) => reset.run().await,
            Self::Train(train) => train.run().await,
            Self::Neighbour(neighbour) => neighbour.run().await,
            Self::Token(token) => token.run(),
            Self::Certificate(certificate) => certificate.run(),
            Self::Check(check) => check.run(),
            Self::Upgrade(upgrade) => upgrade.run(),
            Self::Doc(doc) => doc.run(),
            Self::Routes(routes) => routes.run(),
            Self::Drill(drill) => drill.run(),
            Self::Prove(prove) => prove.run(),
            Self::Init(init) => init.run(),
            Self::Openrails(tools) => tools.run(),
            Self::Layout(layout) => layout.run().await,
            Self::Bridge(bridge) => bridge.run().await,
            Self::Schema => Ok(print_line(init::schema_text().trim_end())),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "seinhuis", &mut script);
                Ok(print_line(String::from_utf8_lossy(&script)))
            }
        }
    }
}
