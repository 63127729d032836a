//! `solve --plot`.

use std::fs;

use crate::workspace;

/// How far each arrow goes right and down, in the order of the states.
fn arrows(svg: &str) -> Vec<(i32, i32)> {
    let white = svg.lines().filter(|it| it.starts_with("<polyline") && it.contains("#FFFFFF"));
    let shaft = |line: &str| {
        let points = line.split("points=\"").nth(1).unwrap().split([' ', ',']);
        let n: Vec<i32> = points.take(4).map(|number| number.parse().unwrap()).collect();
        ((n[2] - n[0]).signum(), (n[3] - n[1]).signum())
    };
    white.map(shaft).collect()
}

#[test]
fn a_grids_arrows_point_where_the_policy_goes() {
    let (folder, run) = workspace();
    run("convert mars-rover:0.1 rover.csv");
    for (model, ends) in [("maze", &[0][..]), ("episodic-maze", &[0, 4]), ("rover.csv", &[])] {
        let json = run(&format!("solve {model} --discount 0.9 --json --plot plot.svg")).json();
        let policy: Vec<Vec<f64>> = serde_json::from_value(json["policy"].clone()).unwrap();
        let acting = policy.iter().enumerate().filter(|(state, _)| !ends.contains(state));
        let actions = acting.filter_map(|(_, it)| it.iter().position(|&p| p == 1.0));
        let expected: Vec<_> = actions.map(|it| [(0, -1), (1, 0), (0, 1), (-1, 0)][it]).collect();
        let svg = fs::read_to_string(folder.path().join("plot.svg")).unwrap();
        assert_eq!(arrows(&svg), expected, "{model}");
    }
}

#[test]
fn other_models_get_bars_whose_names_stay_text() {
    let (folder, run) = workspace();
    let model = "idstatefrom,idaction,idstateto,probability,reward\n<b>&,</text>,end,1,4\n";
    fs::write(folder.path().join("names.csv"), model).unwrap();
    for (model, expected) in [
        ("names.csv --horizon 3", ["&lt;b&gt;&amp;", "action &lt;/text&gt;"]),
        ("garnet:3000,9,3,0", ["5 to a bar", "others"]),
    ] {
        assert_eq!(run(&format!("solve {model} --discount 0.9 --plot plot.svg")).status, 0);
        let svg = fs::read_to_string(folder.path().join("plot.svg")).unwrap();
        assert!(
            expected.iter().all(|text| svg.contains(text)) && arrows(&svg).is_empty(),
            "{model}"
        );
    }
    let refused = run("solve maze --discount 0.9 --plot plot.png");
    assert!(refused.status == 2 && refused.stderr.contains(".svg"));
}
