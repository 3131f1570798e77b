use crate::{JUNCTION, SET_ROUTE, drill};

#[test]
fn letter_case_makes_no_difference() {
    let upper = JUNCTION.to_uppercase();
    drill(&upper, &format!("{SET_ROUTE}; expect signal a clear").to_lowercase());
    drill(JUNCTION, &format!("{SET_ROUTE}; expect signal a clear; wait 2M").to_uppercase());
}

#[test]
fn tables_whose_keys_differ_in_case_are_one() {
    drill(
        "[Post.T.Lever.1]\n[post.T.lever.2]\nLOCKS = 'Lever 1 Normal'",
        "T lever 2 reverse; refuse T lever 1 reverse",
    );
}

#[test]
fn dutch_is_understood_in_files_and_drills() {
    drill(
        "[post.T]\nlever.1 = {}\ncrank.2.locks = 'handel 1 omgelegd'\nwindow.3.normal = 'vrij'\n[section.s]",
        "weiger T krukje 2 om; T handel 1 om; T krukje 2 om; verwacht T venster 3 vrij wit
         sectie s bezet; verwacht sectie s bezet; sectie s vrij; verwacht sectie s vrij; wacht 1,5s",
    );
}
