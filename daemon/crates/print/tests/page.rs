//! What the page says.

use seinhuis_interlocking::{Kind, Language};
use seinhuis_station::{
    drill,
    input::{Diagnostic, Diagnostics, Source},
    load,
};
use seinhuis_stations::{STARTER, STATIONS};

fn page(station: &str, drills: &str, language: Language) -> Result<String, Vec<Diagnostic>> {
    let model = load(&Source::new("a.toml", station)).model.unwrap();
    let source = Source::new("a.drill", drills);
    seinhuis_print::page(&model, &drill::split(&source, &mut Diagnostics::default()), language)
}

/// The words of some markup, with one space for any tags between them.
fn words(markup: &str) -> String {
    let texts = markup.split('<').map(|part| part.split_once('>').map_or(part, |(_, text)| text));
    texts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

#[test]
fn every_built_in_station_is_whole_in_both_languages() {
    for station in STATIONS {
        let model = load(&Source::new(station.name, station.file)).model.unwrap();
        for language in [Language::English, Language::Dutch] {
            let page = page(station.file, station.drills, language).unwrap();
            let diagram = words(page.split("figure>").nth(1).unwrap()).replace(',', "");
            for id in [Kind::Signal, Kind::Points, Kind::Derailer]
                .into_iter()
                .flat_map(|it| model.of_kind(it))
            {
                assert!(diagram.split(' ').any(|it| it == model[id].name), "{}", model[id].name);
            }
            for source in model.rules.iter().filter_map(|it| it.provenance.source.as_deref()) {
                assert!(page.contains(source), "{source}");
            }
            assert_eq!(
                page.matches("<article").count(),
                station.drills.matches("\ndrill ").count()
            );
            assert!(["NaN", "src=", "url(", "://"].iter().all(|it| !page.contains(it)));
        }
    }
}

#[test]
fn routes_and_locks_read_as_the_file_has_them() {
    let page = words(&page(STARTER.file, "", Language::English).unwrap());
    for line in [
        "A track 2 1 R section entry",
        "Lever 2 normal Reversed, it locks points 1 either way.",
        "Crank 3 to track 1 normal Reversed, it locks lever 1 normal, and lever 2 reversed.",
        "Crank 4 to track 2 normal Reversed, it locks lever 1 and 2 reversed.",
        "Works signal A. Reversed, it locks crank 3 or 4 reversed.",
    ] {
        assert!(page.contains(line), "{line}\n{page}");
    }
}

#[test]
fn a_drill_becomes_steps_with_what_follows_and_what_is_held() {
    let drills = "station example
        drill In  # nl: Binnenkomst
        prepare T crank 4 reverse
        T crank 4 reverse  # the route  NL: de rijweg
        refuse T lever 2 restore
        T lever 5 reverse
        expect signal A clear";
    let [english, dutch] =
        [Language::English, Language::Dutch].map(|it| page(STARTER.file, drills, it).unwrap());
    let steps = |page: &str| {
        page.split("<article").nth(1).unwrap().split("<li>").map(words).collect::<Vec<_>>()
    };
    assert_eq!(
        steps(&english),
        [
            "1. In",
            "Reverse T lever 1. Reverse T lever 2.",
            "Reverse T crank 4 (to track 2) . [the route] Not now: T lever 2 restore. \
             T crank 4 (reversed) locks T lever 2 reversed.",
            "Reverse T lever 5. Signal A: clear.",
        ]
    );
    assert_eq!(steps(&dutch)[0], "1. Binnenkomst");
    assert!(steps(&dutch)[2].starts_with("Leg T krukje 4 om (to track 2) . [de rijweg] Nu niet"));
}

#[test]
fn a_drill_that_fails_is_not_printed() {
    let faults =
        page(STARTER.file, "station example\ndrill Wrong\nT lever 5 reverse", Language::English);
    assert_eq!(faults.unwrap_err()[0].message, "refused: T lever 5 reverse");
}

#[test]
fn text_stays_text() {
    let markup = "</svg><i>&amp;";
    let station = format!(
        "format = 1\nname = '{markup}'\nabout = '{markup}'
         [post.T]\nlabel = '{markup}'\nlever.1 = {{ label = '{markup}', source = '{markup}' }}
         [track.1]\nlabel = '{markup}'\nplan = ['buffer at -10000,0', 'buffer at 10000,9']"
    );
    let drills = format!("station a\ndrill {markup}\nT lever 1 reverse # {markup}");
    let page = page(&station, &drills, Language::English).unwrap();
    assert!(!page.contains("<i>") && page.contains("&lt;/svg&gt;&lt;i&gt;&amp;amp;"));
}
