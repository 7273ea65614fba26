//! Orders of accuracy against exact solutions.

use std::f64::consts::PI;

use crate::support::*;

const NU: f64 = 0.01;

/// The errors in velocity, vorticity and pressure of a Taylor–Green vortex carried along x.
fn taylor_green(degree: usize, cells: usize, steps: u64, end: f64, carry: f64) -> [f64; 3] {
    let bench = Bench::new(builtin("taylor_green"));
    let settings = [
        format!("mesh.degree={degree}"),
        format!("mesh.cells=[{cells},{cells}]"),
        format!("time.step={}", end / steps as f64),
        format!("time.end={end}"),
        format!("fluid.initial_velocity.0={carry} + sin(x) * cos(y)"),
    ];
    bench.run(1, "out", &settings.each_ref().map(String::as_str));
    let decay = (-2.0 * NU * end).exp();
    let velocity = |[x, y]: [f64; 2]| {
        let x = x - carry * end;
        vec![carry + decay * x.sin() * y.cos(), -decay * x.cos() * y.sin()]
    };
    let vorticity = |[x, y]: [f64; 2]| vec![2.0 * decay * (x - carry * end).sin() * y.sin()];
    let pressure = |[x, y]: [f64; 2]| {
        let waves = (2.0 * (x - carry * end)).cos() + (2.0 * y).cos();
        let head: f64 = velocity([x, y]).iter().map(|u| 0.5 * u * u).sum();
        vec![0.25 * decay * decay * (waves - 1.0) + head - 0.5 * carry * carry]
    };
    [
        bench.error("out", steps, "velocity", degree, velocity),
        bench.error("out", steps, "vorticity", degree, vorticity),
        bench.error("out", steps, "pressure", degree, pressure),
    ]
}

fn orders(coarse: [f64; 3], fine: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|field| (coarse[field] / fine[field]).log2())
}

#[test]
fn taylor_green_converges_at_order_n_in_space() {
    for degree in 1..=4 {
        let [coarse, fine] = [12, 24].map(|cells| taylor_green(degree, cells, 20, 0.1, 0.0));
        let orders = orders(coarse, fine);
        assert!(orders.iter().all(|&order| order > degree as f64 - 0.2), "{degree}: {orders:?}");
    }
}

#[test]
fn every_higher_degree_is_more_accurate() {
    let errors: Vec<_> = (4..=8).map(|degree| taylor_green(degree, 5, 10, 0.01, 0.0)).collect();
    for pair in errors.windows(2) {
        assert!(orders(pair[0], pair[1]).iter().all(|&gain| gain > 1.0), "{errors:?}");
    }
}

#[test]
fn taylor_green_converges_at_order_two_in_time() {
    let [coarse, fine] = [20, 40].map(|steps| taylor_green(7, 8, steps, 1.0, 1.0));
    let orders = orders(coarse, fine);
    assert!(orders.iter().all(|order| (order - 2.0).abs() < 0.2), "{orders:?}");
}

#[test]
fn settling_with_diffusion_converges_between_lid_and_bed() {
    // The slowest mode of a unit column with u_s = π κ.
    let bench = Bench::new(SMALL);
    let errors = [2, 4, 8].map(|cells| {
        let settings = [
            "--overwrite",
            "mesh.x=[0,1]",
            &format!("mesh.cells=[{cells},{cells}]"),
            &format!("particles.silt.settling_velocity={}", PI * NU),
            "particles.silt.initial=exp(-pi * y / 2) * (cos(pi * y / 2) + sin(pi * y / 2))",
        ];
        let result = bench.run(1, "out", &settings);
        if cells == 8 {
            for form in ["settling_loss_parkinson", "settling_loss_espath"] {
                assert_close(form, &result[form], &result["settling_loss"], 1e-2);
            }
        }
        bench.error("out", 50, "concentration", 3, |[_, y]| {
            let a = 0.5 * PI * y;
            vec![(-a - 0.5 * NU * PI * PI * 0.5).exp() * (a.cos() + a.sin())]
        })
    });
    assert!(errors.windows(2).all(|pair| (pair[0] / pair[1]).log2() > 3.7), "{errors:?}");
}

#[test]
fn the_energy_residual_halves_with_the_step() {
    let bench = Bench::new(SMALL);
    let [long, short] = ["time.step=0.01", "time.step=0.005"]
        .map(|step| bench.run(1, "out", &["--overwrite", step]).largest("energy_residual"));
    assert!((long / short - 2.0).abs() < 0.05, "{long} {short}");
}

#[test]
fn a_fluid_at_rest_is_hydrostatic() {
    let bench = Bench::new(SMALL);
    let still = ["particles.0={name='a', settling_velocity=0, schmidt=inf, initial='1 - y'}"];
    let result = bench.run(3, "out", &[still[0], "mesh.grading=['2 + x', '1 + y']"]);
    assert!(result.largest("kinetic") < 1e-20);
    for step in [0, 50] {
        let exact = |[_, y]: [f64; 2]| vec![0.5 * (1.0 - y).powi(2) - 1.0 / 6.0];
        assert!(bench.error("out", step, "pressure", 3, exact) < 1e-10);
    }
}
