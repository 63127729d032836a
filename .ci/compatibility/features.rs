//! A user's program, which `downstream` builds with each feature.

use r2mdp::prelude::*;

fn main() -> r2mdp::Result<()> {
    let model: Mdp = env::maze();
    let solution = solve(&Nominal::new(&model, 0.9)?)?;
    assert!((solution.values()[12] - 59.735).abs() < 1e-3);

    #[cfg(feature = "laws")]
    laws::regularizer(Shannon::new(0.1)?).cases(5).assert();

    #[cfg(feature = "deep")]
    {
        let mut settings = DqnSettings::cart_pole();
        (settings.steps, settings.hidden) = (1_010, vec![4]);
        let agent = DoubleDqn::new(settings).train(&env::CartPole::new())?;
        assert_eq!(agent.q_values(&[0.0; 4])?.len(), 2);
    }

    #[cfg(feature = "plot")]
    r2mdp::experiment::plot_policy("maze.svg", &model, solution.policy(), solution.values())?;
    Ok(())
}
