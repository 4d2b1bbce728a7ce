//! Lists what the benchmark runs.
//!
//! An *invocation* is the name of a script in `cases/`, followed by its parameters as `name=value`. It may start with a
//! number of threads, as in `2 sod steps=15`.

/// A problem whose cost is measured, and is compared with ASGarD's if its driver can run the same problem.
pub struct Case {
    pub name: &'static str,
    pub invocation: &'static str,
    /// The arguments of ASGarD's driver, separated by commas since some contain spaces.
    pub asgard_arguments: Option<&'static str>,
}

pub const CASES: &[Case] = &[
    Case {
        name: "expansion 2x2v",
        invocation: "expansion",
        asgard_arguments: Some("-expansion,-nu,10,-d,3,-l,5 5 3 3,-m,5 5 3 3,-ar,1e-5,-dt,2e-3,-n,40"),
    },
    Case {
        name: "expansion 3x3v",
        invocation: "expansion dimensions=3 nu=1000 levels=[6,6,6,3,3,3] tolerance=5e-6 dt=1/1350 steps=2",
        asgard_arguments: Some(
            "-expansion3,-nu,1000,-d,3,-l,6 6 6 3 3 3,-m,6 6 6 3 3 3,-ar,5e-6,-dt,7.407407407407407e-4,-n,2",
        ),
    },
    Case {
        name: "free streaming 2x2v",
        invocation: "expansion nu=0 degree=2 levels=6 dt=1e-3 steps=100",
        asgard_arguments: Some("-stream,-d,2,-l,6,-m,6,-dt,1e-3,-n,100"),
    },
    Case {
        name: "two streams 1x1v, full",
        invocation: "streams",
        asgard_arguments: Some("-two-streams,-d,2,-l,7,-m,7,-g,dense,-dt,2e-3,-n,200"),
    },
    Case {
        name: "two streams 1x1v, adaptive",
        invocation: "streams tolerance=1e-7 steps=1500",
        asgard_arguments: Some("-two-streams,-d,2,-l,7,-m,7,-a,1e-7,-dt,2e-3,-n,1500"),
    },
    Case { name: "Sod, reduced", invocation: "sod", asgard_arguments: None },
    Case { name: "shear flow", invocation: "shear", asgard_arguments: None },
    Case {
        name: "patches: Sod on 4 × 4, large",
        invocation: "sod levels=9 tolerance=1.1e-6 steps=10 patches=4",
        asgard_arguments: None,
    },
];

/// Two invocations whose costs per DoF and step are divided.
pub struct CostRatio {
    pub name: &'static str,
    pub numerator: &'static str,
    pub denominator: &'static str,
}

pub const RATIOS: &[CostRatio] = &[
    CostRatio {
        name: "size: Sod at 100 M DoFs / at 10 M",
        numerator: "sod levels=9 tolerance=1.1e-6 steps=10",
        denominator: "sod levels=7 tolerance=4e-5 steps=10",
    },
    CostRatio {
        name: "threads: one / two, expansion 2x2v",
        numerator: "1 expansion steps=100",
        denominator: "2 expansion steps=100",
    },
    CostRatio { name: "threads: one / two, Sod", numerator: "1 sod steps=15", denominator: "2 sod steps=15" },
    CostRatio {
        name: "patches: Sod on 4 × 4 / on one",
        numerator: "sod steps=100 patches=4",
        denominator: "sod steps=100",
    },
    CostRatio {
        name: "patches: Sod on 8 × 8 / on one",
        numerator: "sod steps=100 patches=8",
        denominator: "sod steps=100",
    },
    CostRatio {
        name: "patches and threads: one / two, Sod on 32 × 32",
        numerator: "1 sod steps=15 patches=32",
        denominator: "2 sod steps=15 patches=32",
    },
    CostRatio {
        name: "patches: 100,000 / 10,000 in 1x1v",
        numerator: "line patches=100000",
        denominator: "line patches=10000",
    },
    CostRatio { name: "threads: one / two, a small 1x1v run", numerator: "1 tube", denominator: "2 tube" },
    CostRatio {
        name: "shapes: 1x1v / 1x2v, 30 k DoFs",
        numerator: "tube levels=[9,7] tolerance=1e-7 steps=500",
        denominator: "tube levels=[6,5,5] steps=500",
    },
    CostRatio {
        name: "shapes: k = 1 / k = 2 in 2x2v",
        numerator: "expansion degree=1 levels=[6,6,5,5] tolerance=1e-5 dt=5e-4",
        denominator: "expansion degree=2 levels=[5,5,4,4] tolerance=1e-5 dt=5e-4",
    },
    CostRatio {
        name: "weight: Sod with 0.1*M/n / without",
        numerator: "sod steps=10 weight=|p|0.1*p.M/p.n",
        denominator: "sod steps=10 weight=()",
    },
    CostRatio {
        name: "stepper: imex2 in a script / built in",
        numerator: "expansion steps=100 scripted=true",
        denominator: "expansion steps=100",
    },
];

/// A script that makes its own comparison within one process, or evaluates a model, and prints its own table.
pub struct Study {
    pub script: &'static str,
    pub title: &'static str,
}

pub const STUDIES: &[Study] = &[
    Study { script: "cavity", title: "cost against periodic boundaries and a constant nu" },
    Study { script: "formulas", title: "cost against uniform walls and no source" },
    Study { script: "forces", title: "cost against no force" },
    Study { script: "balanced", title: "cost against plain walls and inflows" },
    Study { script: "scaling", title: "a model of a cluster" },
    Study { script: "steppers", title: "cost against imex2" },
    Study { script: "steady", title: "the evaluations to a steady state" },
];
