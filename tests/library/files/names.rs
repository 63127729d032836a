//! States and actions with names.

use std::fmt::Write;

use r2mdp::model::{Label, ModelEstimator};
use r2mdp::prelude::*;

use super::{HEADER, complaint, file, read, read_with};

fn states(model: &Mdp) -> Vec<String> {
    (0..model.states()).map(|state| model.state_label(state).to_string()).collect()
}

#[test]
fn names_keep_their_order_of_appearance_and_errors_use_them() {
    let rows = format!(
        "{HEADER}\nwork,stay,work,1,1\nhome,walk,work,0.5,0\nhome,walk,bar,0.5,0\nhome,stay,home,1,2\n"
    );
    let (model, warnings) = read_with(io::Reader::new(), &rows);
    assert!(states(&model) == ["work", "home", "bar"] && warnings.is_empty());
    assert_eq!(
        (model.find_state("bar"), model.find_state("pub"), model.find_state(0)),
        (Some(2), None, None)
    );
    assert_eq!((model.find_action(1, "walk"), model.reward(1, 0)), (Some(1), 2.0));
    assert!(
        complaint(read(rows.replace("bar,0.5", "bar,0.2")))
            .starts_with("state home, action walk: the")
    );
    assert!(
        complaint(read(rows.replace("bar,0.5", "bar,-1")))
            .starts_with("line 4, state home, action walk, next state bar")
    );
    assert!(
        complaint(io::read_policy(file("idstate,idaction\nwork,walk"), &model))
            .starts_with("line 2, state work, action walk")
    );
    let outcomes = format!("{HEADER},idoutcome\na,go,b,1,0,dry\na,go,b,0.5,0,wet");
    assert!(complaint(read(outcomes)).starts_with("state a, action go, outcome wet"));
}

#[test]
fn names_in_many_chunks_make_the_model_of_their_numbers() {
    let (mut named, mut numbered) = (HEADER.to_owned(), HEADER.to_owned());
    for (state, action) in (0..40_000).flat_map(|state| [(state, 0), (state, 1)]) {
        let next = [state + 1, state / 2][action];
        write!(named, "\nroom {state},{},room {next},1,{state}", ["on", "back"][action]).unwrap();
        write!(numbered, "\n{state},{action},{next},1,{state}").unwrap();
    }
    let (named, numbered) = (read(named).unwrap(), read(numbered).unwrap());
    for (state, action) in (0..40_000).flat_map(|state| [(state, 0), (state, 1)]) {
        assert!(named.successors(state, action).eq(numbered.successors(state, action)));
    }
    assert_eq!(named.find_state("room 40000"), Some(40_000));
}

#[test]
fn what_looks_like_a_slip_gets_a_warning() {
    let warning =
        |rows: &[u8]| read_with(io::Reader::new(), [HEADER.as_bytes(), rows].concat()).1.concat();
    assert!(
        warning(b"\n10,0,1O,1,0")
            .contains("some states are numbers and some are names, such as `1O`")
    );
    assert!(warning(b"\nGoal,0,goal,1,0").contains("`Goal` and `goal` are two states"));
    assert!(warning(b"\ncaf\xE9,0,bar,1,0").contains("Windows-1252"));
    assert!(
        complaint(read(format!("{HEADER}\n{},0,end,1,0", i64::MAX))).contains("cannot be mixed")
    );
}

#[test]
fn legacy_code_pages_give_the_names_of_utf_8() {
    let names = |reader, name: &[u8]| {
        states(&read_with(reader, [HEADER.as_bytes(), b"\n", name, b",0,end,1,0"].concat()).0)
    };
    assert_eq!(names(io::Reader::new(), b"caf\xE9 \x80")[0], "café €");
    assert_eq!(names(io::Reader::new().encoding("shift_jis").unwrap(), b"\x95\x5C")[0], "表");
    assert!(io::Reader::new().encoding("klingon").is_err());
}

#[test]
fn any_name_stays_text_in_a_spreadsheet_and_comes_back() {
    let names = [
        "=1+1",
        "+a",
        "-b",
        "@c",
        "'=d",
        "''",
        "'tis",
        "1-2",
        "3/4",
        "0.5",
        "1E5",
        "1e+05",
        "1,000",
        "MAR1",
        "true",
        "NA",
        "#tag",
        "a,\"b\";c",
        "\"q\"",
        "<b>&",
        "表",
        "99999999999999999999",
        "idstatefrom",
    ];
    let steps =
        names.iter().zip(names.iter().cycle().skip(1)).map(|(&from, &to)| (from, from, to, 1.0));
    let model = r2mdp::model::Log::new(steps).unwrap().model().clone();
    assert_eq!(states(&model), names);
    let (folder, solution) =
        (tempfile::tempdir().unwrap(), solve(&Nominal::new(&model, 0.5).unwrap()).unwrap());
    let [copy, arrays, policy] =
        ["copy.csv", "copy.npz", "policy.csv"].map(|name| folder.path().join(name));
    for path in [&copy, &arrays] {
        io::write_model(path, &model).unwrap();
        assert_eq!(io::read_model(path).unwrap(), model);
    }
    io::write_policy(&policy, &model, solution.policy(), solution.values()).unwrap();
    assert_eq!(&io::read_policy(&policy, &model).unwrap(), solution.policy());
    let mut rows = csv::Reader::from_path(&policy).unwrap();
    let written: Vec<String> = rows.records().map(|row| row.unwrap()[0].to_owned()).collect();
    assert!(
        written
            .iter()
            .all(|name| !name.starts_with(['=', '+', '-', '@']) && name.parse::<f64>().is_err())
    );
    assert_eq!((&*written[6], &*written[7], &*written[13]), ("'tis", "'1-2", "'MAR1"));
}

#[test]
fn samples_intervals_and_outcomes_have_names_too() {
    let samples =
        io::read_samples(file("idstatefrom,idaction,idstateto,reward\nb,go,a,1\na,go,end,0"))
            .unwrap();
    let estimate = ModelEstimator::new(0.9).terminal("end").estimate::<f64>(&samples).unwrap();
    assert!(states(estimate.model()) == ["b", "a", "end"] && estimate.model().is_terminal(2));
    assert!(
        ModelEstimator::new(0.9)
            .terminal("a")
            .estimate::<f64>(&samples)
            .unwrap_err()
            .to_string()
            .starts_with("state a, action go")
    );
    assert_eq!(Label::from(" 7 "), Label::from(7));

    let intervals = "idstatefrom,idaction,idstateto,lower,upper,reward\na,go,a,0.25,0.5,1\na,go,b,0.5,0.75,3\na,go,c,0,0,1";
    let outcomes =
        format!("{HEADER},idoutcome\na,go,b,1,2,dry\na,go,a,0.5,1,wet\na,go,b,0.5,7,wet");
    for text in [intervals, &outcomes] {
        let (original, folder) =
            (io::read_model_file::<f64>(file(text)).unwrap(), tempfile::tempdir().unwrap());
        io::write_model_file(folder.path().join("copy.csv"), &original).unwrap();
        assert_eq!(io::read_model_file(folder.path().join("copy.csv")).unwrap(), original);
        assert!(
            complaint(io::write_model_file(folder.path().join("copy.npz"), &original))
                .contains("cannot hold")
        );
    }
}

#[test]
fn an_accent_is_the_same_whether_it_is_composed_or_not() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.csv");
    let rows = "caf\u{e9},go,cafe\u{301},0.5,1\ncafe\u{301},go,end,0.5,1\n";
    std::fs::write(&path, format!("idstatefrom,idaction,idstateto,probability,reward\n{rows}"))
        .unwrap();
    let model: Mdp = io::read_model(&path).unwrap();
    assert_eq!((model.states(), model.find_state("cafe\u{301}")), (2, Some(0)));
}
