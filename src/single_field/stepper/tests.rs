use super::*;

/// y′ = f(t, y) in the plane, whose invariant is |y|²/2 if it `keeps` one.
struct System {
    rate: fn(f64, [f64; 2]) -> [f64; 2],
    keeps: bool,
    stable: [f64; 2],
    corners: Vec<f64>,
    /// Like the pressure's guess, it takes on what is not finite and spoils every later rate.
    guess: f64,
    evaluations: usize,
}

impl Equations for System {
    fn depends_on_step(&self) -> bool {
        false
    }

    fn is_driven(&self) -> bool {
        !self.corners.is_empty()
    }

    fn next_corner(&self, time: f64) -> Option<f64> {
        self.corners.iter().copied().find(|&corner| corner > time)
    }

    fn horizon(&mut self, _: f64, size: f64) -> f64 {
        size
    }

    fn note_fixed_step(&mut self, _: f64, _: f64) {}

    fn forget(&mut self) {
        self.guess = 0.0;
    }

    fn rates(&mut self, stage: Stage, rates: &mut [f64]) -> Result<()> {
        let found = (self.rate)(stage.time, [stage.state[0], stage.state[1]]);
        self.guess += 0.0 * found[0];
        self.evaluations += 1;
        rates.copy_from_slice(&found.map(|rate| rate + self.guess));
        Ok(())
    }

    fn settle(&mut self, _: f64, _: &mut [f64]) -> Result<()> {
        Ok(())
    }

    fn assess(&mut self, state: &[f64], [a, b]: [&[f64]; 2]) -> Verdict {
        let size = state[0].hypot(state[1]);
        let invariant = if self.keeps { 0.5 * size * size } else { 0.0 };
        Verdict {
            difference: (a[0] - b[0]).hypot(a[1] - b[1]) / size,
            stable: self.stable,
            invariant,
            size: if self.keeps { invariant } else { f64::INFINITY },
            rounding: 0.0,
        }
    }
}

fn system(rate: fn(f64, [f64; 2]) -> [f64; 2]) -> System {
    let corners = Vec::new();
    System { rate, keeps: false, stable: [f64::INFINITY; 2], corners, guess: 0.0, evaluations: 0 }
}

/// Runs from y = (1, 0) to `end`, and returns the stepper and the time after each step.
fn run(
    system: &mut System,
    longest: f64,
    is_adaptive: bool,
    end: f64,
) -> Result<(Stepper, Vec<f64>)> {
    let (mut stepper, mut times) = (Stepper::new(2, longest, is_adaptive), Vec::new());
    stepper.state[0] = 1.0;
    stepper.begin(system, 0.0)?;
    while stepper.clock.time < end - 1e-9 {
        stepper.step(system, end)?;
        times.push(stepper.clock.time);
    }
    Ok((stepper, times))
}

#[test]
fn fixed_steps_have_order_four_and_take_four_rates_each() {
    let [coarse, fine] = [0.1, 0.05].map(|step| {
        let mut growth = system(|time, [y, _]| [y * time.cos(), 0.0]);
        let (stepper, times) = run(&mut growth, step, false, 2.0).unwrap();
        assert_eq!(growth.evaluations, 2 + 4 * times.len());
        (stepper.state[0] - 2.0_f64.sin().exp()).abs()
    });
    assert!(((coarse / fine).log2() - 4.0).abs() < 0.2, "{coarse} {fine}");
}

#[test]
fn five_stages_have_order_four_and_an_estimate_like_the_classical_one() {
    let attempt = |method, rate, step: f64| {
        let (mut system, mut stepper) = (system(rate), Stepper::new(2, step, false));
        stepper.state[0] = 1.0;
        stepper.begin(&mut system, 0.0).unwrap();
        let (estimate, _) = stepper.attempt(&mut system, method, step, step).unwrap();
        (estimate, stepper.work[2][0])
    };
    let [coarse, fine] = [0.04, 0.02].map(|step: f64| {
        let (estimate, found) =
            attempt(Tableau::FiveStages, |time, [y, _]| [y * y * (1.0 + time), 0.0], step);
        [estimate, (found - (1.0 - step - 0.5 * step * step).recip()).abs()]
    });
    let orders = [0, 1].map(|which| (coarse[which] / fine[which]).log2());
    assert!((orders[0] - 4.0).abs() < 0.3 && (orders[1] - 5.0).abs() < 0.3, "{orders:?}");
    let [four, five] = Tableau::ALL.map(|method| attempt(method, |_, [y, _]| [y, 0.0], 0.01).0);
    assert!((five / four - 1.0).abs() < 0.05, "{four} {five}");
}

#[test]
fn five_stages_are_taken_where_they_save_work_and_are_stable_as_far_as_they_claim() {
    let stable = Tableau::ALL.map(|method| method.reach()[1] / 1000.0);
    let mut stiff = System { stable, ..system(|_, [x, y]| [-0.1 * x, 1e-9 - 1000.0 * y]) };
    let (stepper, times) = run(&mut stiff, f64::INFINITY, true, 1.0).unwrap();
    assert!(times.len() < 230 && stiff.evaluations <= 2 + 5 * times.len(), "{}", times.len());
    assert!((stepper.state[0] - (-0.1_f64).exp()).abs() < 1e-12 && stepper.state[1].abs() < 2e-12);
}

#[test]
fn adaptive_steps_stay_stable_and_land_on_the_end() {
    let mut slow = System { stable: [0.07, 0.08], ..system(|_, [y, _]| [-0.01 * y, 0.0]) };
    let (_, times) = run(&mut slow, f64::INFINITY, true, 1.0).unwrap();
    assert_eq!((times.len(), times[14]), (15, 1.0));
    assert!(times.windows(2).all(|pair| pair[1] - pair[0] <= 0.07));
}

#[test]
fn the_invariant_drifts_no_more_than_its_allowance() {
    let mut spring = System { keeps: true, ..system(|_, [x, y]| [y, -x]) };
    let (stepper, _) = run(&mut spring, f64::INFINITY, true, 200.0).unwrap();
    let drift = (stepper.invariant / stepper.initial - 1.0).abs();
    assert!(drift > 0.1 * DRIFT && drift < DRIFT, "{drift}");
}

#[test]
fn steps_land_on_corners_and_so_feed_a_short_pulse() {
    let pulse = system(|time, _| [(0.01 - (time - 7.0).abs()).max(0.0), 0.0]);
    // The last corner is the end but for rounding, and gets no step of its own.
    let mut pulse = System { corners: vec![6.99, 7.0, 7.01, 20.0 - 4e-15], ..pulse };
    let (stepper, times) = run(&mut pulse, f64::INFINITY, true, 20.0).unwrap();
    assert!((stepper.state[0] - 1.0001).abs() < 1e-14 && times.contains(&7.0));
    assert_eq!(times.last(), Some(&20.0));
}

#[test]
fn a_retry_after_a_nan_starts_clean() {
    // The first attempt overshoots to a negative y.
    let mut stiff = system(|_, [y, _]| [-10.0 * y.sqrt().powi(2), 0.0]);
    let (stepper, _) = run(&mut stiff, f64::INFINITY, true, 1.0).unwrap();
    assert!((stepper.state[0] / (-10.0_f64).exp() - 1.0).abs() < 0.02);
}

#[test]
fn a_blow_up_is_reported() {
    let mut stiff = System { stable: [0.026; 2], ..system(|_, [y, _]| [-100.0 * y, 0.0]) };
    assert!(matches!(run(&mut stiff, 0.1, false, 1.0), Err(Error::Unstable(_))));
    let mut singular = system(|_, [y, _]| [y * y, 0.0]);
    assert!(matches!(run(&mut singular, 1.0, true, 2.0), Err(Error::Unstable(_))));
}

#[test]
fn each_method_is_stable_all_along_its_ellipse() {
    thread_local!(static RATES: std::cell::Cell<[f64; 2]> = Default::default());
    for method in Tableau::ALL {
        for degrees in 0..=90 {
            let (sine, cosine) = f64::from(degrees).to_radians().sin_cos();
            RATES.set([method.reach()[0] * sine, method.reach()[1] * cosine]);
            let mut mode = system(|_, [x, y]| {
                let [wave, decay] = RATES.get();
                [wave * y - decay * x, -wave * x - decay * y]
            });
            let mut stepper = Stepper::new(2, 1.0, false);
            stepper.state[0] = 1.0;
            stepper.begin(&mut mode, 0.0).unwrap();
            stepper.attempt(&mut mode, method, 1.0, 1.0).unwrap();
            let growth = stepper.work[2][0].hypot(stepper.work[2][1]);
            assert!(growth > 0.0 && growth <= 1.0, "{degrees}: {growth}");
        }
    }
}
