//! `seinhuis do` and `seinhuis why`.

use clap::Args;
use seinhuis_interlocking::say;
use seinhuis_proto::v1;
use seinhuis_station::drill::{EXPECT, REFUSE};

use super::{
    connection::Connection,
    output::{Failure, Outcome, Report},
};

#[derive(Args)]
pub(super) struct Words {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    report: Report,
    /// The station
    station: String,
    /// A line as in a drill: T lever 10 reverse
    #[arg(required = true, value_name = "WORD")]
    words: Vec<String>,
}

impl Words {
    pub(super) async fn carry_out(self) -> Outcome {
        let line = self.words.join(" ");
        let (first, rest) = line.trim().split_once(char::is_whitespace).unwrap_or((&line, ""));
        let starts_with =
            |keyword: &[&str]| keyword.iter().any(|it| it.eq_ignore_ascii_case(first));
        if starts_with(EXPECT) {
            Ok(self.explain(&line).await?.holds)
        } else if starts_with(REFUSE) {
            let answer = self.explain(rest).await?;
            if is_about_states(&answer) {
                return Err(Failure::usage("a move must follow `refuse`"));
            }
            Ok(!answer.holds)
        } else {
            self.make_move(line).await
        }
    }

    pub(super) async fn ask_why(self) -> Outcome {
        Ok(self.explain(&self.words.join(" ")).await?.holds)
    }

    async fn make_move(&self, line: String) -> Outcome {
        let language = self.report.language();
        let request = v1::MakeMoveRequest {
            station: self.station.clone(),
            r#move: line,
            language: self.report.language_number(),
        };
        let answer = self.connection.stations().await?.make_move(request).await?.into_inner();
        let made = &answer.r#move;
        self.report.print(&answer, || match answer.accepted {
            true => self
                .report
                .with_reasons(&say!(language, "done: {made}", "gedaan: {made}"), &answer.notices),
            false => self.report.with_reasons(
                &say!(language, "refused: {made}", "geweigerd: {made}"),
                &answer.reasons,
            ),
        });
        Ok(answer.accepted)
    }

    async fn explain(&self, question: &str) -> Result<v1::ExplainResponse, Failure> {
        let request = v1::ExplainRequest {
            station: self.station.clone(),
            question: question.to_owned(),
            language: self.report.language_number(),
        };
        let answer = self.connection.stations().await?.explain(request).await?.into_inner();
        let language = self.report.language();
        let verdict = match (is_about_states(&answer), answer.holds) {
            (true, true) => language.pick("holds", "klopt"),
            (true, false) => language.pick("does not hold", "klopt niet"),
            (false, true) => language.pick("free", "vrij"),
            (false, false) => language.pick("held", "gesperd"),
        };
        let line = format!("{verdict}: {}", answer.question.trim_start_matches("expect "));
        let remarks = [&answer.reasons[..], &answer.warnings].concat();
        self.report.print(&answer, || self.report.with_reasons(&line, &remarks));
        Ok(answer)
    }
}

fn is_about_states(answer: &v1::ExplainResponse) -> bool {
    answer.question.starts_with("expect ")
}
