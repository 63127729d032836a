use super::System;
use super::knob;
use crate::math::kernel::vector::{add_scaled, dot, reduce};
use crate::real::Real;

#[derive(Default)]
pub(in crate::plan) struct Solver<W> {
    x: Vec<W>,
    r: Vec<W>,
    shadow: Vec<W>,
    p: Vec<W>,
    v: Vec<W>,
    t: Vec<W>,
    pub products: usize,
}

impl<W: Real> Solver<W> {
    fn load(&mut self, system: &System<W>, rhs: &(impl Fn(usize) -> f64 + Sync)) -> [f64; 3] {
        let shadow = &self.shadow;
        system.pass([&mut self.x[..], &mut self.r[..], &mut self.p[..]], #[inline(always)] |rows, [x, r, p]| {
            x.fill(W::zero());
            rows.range().zip(&mut *r).for_each(|(state, r)| *r = W::of(rhs(state)));
            p.copy_from_slice(r);
            [dot(r, r), rows.coupling(r), dot(rows.of(shadow), r)]
        })
    }

    pub(in crate::plan) fn solve(&mut self, system: &System<W>, rhs: impl Fn(usize) -> f64 + Sync, reduction: f64, budget: usize) -> f64 {
        let budget = knob("BUDGET", budget as f64) as usize;
        if self.x.is_empty() {
            for vector in [&mut self.x, &mut self.r, &mut self.p, &mut self.v, &mut self.t] {
                *vector = vec![W::zero(); system.states];
            }
            let mut z = 1u64;
            self.shadow = (0..system.states).map(|_| { z ^= z << 13; z ^= z >> 7; z ^= z << 17; W::of((z >> 40) as f64 / 16777216.0 - knob0()) }).collect();
        }
        let [start, coupling, mut rho] = self.load(system, &rhs);
        let before = self.products;
        let mode = knob("MODE", 1.0);
        if mode == 2.0 { self.shadow.copy_from_slice(&self.r); rho = start; }
        let end = if mode >= 1.0 { self.bicgstab(system, coupling, rho, start * reduction * reduction, budget) } else { self.richardson(system, coupling, start * reduction * reduction, budget) };
        if std::env::var_os("TRACE").is_some() { eprintln!("   want {reduction:.1e} got {:.1e} products {} total {} cost {}", (end / start).sqrt(), self.products - before, self.products, system.row_cost); }
        (end / start).sqrt()
    }

    fn richardson(&mut self, system: &System<W>, mut coupling: f64, goal: f64, budget: usize) -> f64 {
        let mut squares = f64::INFINITY;
        for _ in 0..budget {
            let r = &self.r;
            [squares, coupling] = system.pass([&mut self.x[..], &mut self.t[..]], #[inline(always)] |rows, [x, t]| {
                rows.jacobian(r, coupling, t);
                add_scaled(x, W::one(), rows.of(r));
                [dot(t, t), rows.coupling(t)]
            });
            std::mem::swap(&mut self.r, &mut self.t);
            self.products += 1;
            if squares <= goal { break; }
        }
        squares
    }

    fn bicgstab(&mut self, system: &System<W>, mut coupling: f64, mut rho: f64, goal: f64, budget: usize) -> f64 {
        let Self { x, r, shadow, p, v, t, products } = self;
        let mut squares = f64::INFINITY;
        let kappa = knob("KAPPA", 0.7);
        for _ in 0..budget.div_ceil(2) {
            let [shadow_v, coupling_v] = system.pass(&mut v[..], #[inline(always)] |rows, v| {
                rows.apply(p, coupling, v);
                [dot(rows.of(shadow), v), W::zero()]
            });
            let _ = coupling_v;
            let alpha = rho / shadow_v;
            let [coupling_s, ss, shadow_s] = system.pass(&mut r[..], #[inline(always)] |rows, s| {
                add_scaled(s, W::of(-alpha), rows.of(v));
                [rows.coupling(s), dot(s, s), dot(rows.of(shadow), s)]
            });
            let [ts, tt, shadow_t] = system.pass(&mut t[..], #[inline(always)] |rows, t| {
                rows.apply(r, coupling_s, t);
                [dot(t, rows.of(r)), dot(t, t), dot(rows.of(shadow), t)]
            });
            let mut omega = ts / tt;
            let cosine = ts.abs() / (tt * ss).sqrt();
            if cosine < kappa { omega *= kappa / cosine; }
            if !omega.is_finite() { omega = 1.0; }
            let next_rho = shadow_s - omega * shadow_t;
            let beta = next_rho / rho * alpha / omega;
            rho = next_rho;
            let (alpha, beta, omega) = (W::of(alpha), W::of(beta), W::of(omega));
            [squares, coupling] = system.pass([&mut x[..], &mut r[..], &mut p[..]], #[inline(always)] |rows, [x, r, p]| {
                let n = x.len();
                let (r, p, v, t) = (&mut r[..n], &mut p[..n], &rows.of(v)[..n], &rows.of(t)[..n]);
                for i in 0..n {
                    x[i] += alpha * p[i] + omega * r[i];
                    r[i] -= omega * t[i];
                    p[i] = r[i] + beta * (p[i] - omega * v[i]);
                }
                [dot(r, r), rows.coupling(p)]
            });
            *products += 2;
            if !(squares > goal) { break; }
        }
        let _ = reduce::<W>(x, x, W::zero(), |a, _| a, |a, _| a);
        squares
    }

    pub(in crate::plan) fn add_solution<T: Real>(&self, system: &System<W>, scale: f64, values: &mut [T]) {
        system.pass(values, #[inline(always)] |rows, values| {
            for ((value, &x), &r) in values.iter_mut().zip(rows.of(&self.x)).zip(rows.of(&self.r)) {
                *value += T::of(scale * (x.as_f64() + r.as_f64()));
            }
            []
        });
    }
}
fn knob0() -> f64 { static K: std::sync::OnceLock<f64> = std::sync::OnceLock::new(); *K.get_or_init(|| knob("SH", 0.0)) }
