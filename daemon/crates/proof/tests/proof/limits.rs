use std::cell::Cell;

use seinhuis_proof::{Verdict, aiger, prove};

use crate::{HEAD_ON, LOOP, edited, model, without};

#[test]
fn a_proof_that_is_broken_off_at_any_moment_is_never_wrong() {
    for (tables, truth) in [(LOOP, Verdict::Proved), (&without(HEAD_ON), Verdict::Unsafe)] {
        let model = model(tables);
        for patience in 0.. {
            let asked = Cell::new(0);
            let proof = prove(&model, &|| asked.replace(asked.get() + 1) >= patience);
            if asked.get() <= patience {
                assert_eq!((proof.verdict(), patience > 20), (truth, true));
                break;
            }
            let is_out_of_time = || proof.findings[0].text.english.contains("ran out");
            assert!(proof.verdict() == truth || is_out_of_time(), "{proof:#?}");
        }
    }
}

#[test]
fn a_danger_at_the_end_of_a_long_chain_is_found() {
    let chain: String = (1..40)
        .map(|it| format!("slide.{it} = {{ needs = 'slide {} reversed' }}\n", it + 1))
        .chain(["slide.40 = {}\nlever.D".to_owned()])
        .collect();
    let lock = format!("{HEAD_ON} and slide 1 normal");
    let proof = prove(&model(&edited(LOOP, &[("lever.D", &chain), (HEAD_ON, &lock)])), &|| false);
    assert!((40..60).contains(&proof.findings[0].drill.len()), "{proof:#?}");
}

#[test]
fn the_circuit_is_binary_aiger_with_one_output() {
    let file = aiger(&model(LOOP), &|| false).unwrap();
    let header = String::from_utf8_lossy(file.split(|byte| *byte == b'\n').next().unwrap());
    let numbers = header.strip_prefix("aig ").unwrap().split(' ');
    let numbers: Vec<usize> = numbers.map(|it| it.parse().unwrap()).collect();
    let [last, inputs, latches, outputs, gates] = numbers[..] else { panic!("{header}") };
    assert_eq!((last, outputs), (inputs + latches + gates, 1));
    assert!(aiger(&model(LOOP), &|| true).is_err());
}
